// The patient's call for help: it covers the page and sounds until it is answered, in any tab.

import { post } from "./api.js";
import { byId, setText } from "./dom.js";

const dialog = byId("help");
const chime = byId("chime");
let standing = false;

export const isSounding = () => !chime.paused;

export function showCall(since, text) {
  standing = Boolean(since);
  document.title = standing ? "HELP! The patient is calling" : "Speller";
  if (!standing) {
    if (dialog.open) dialog.close();
    chime.pause();
    return;
  }
  setText(byId("help-since"), `Since ${since}`);
  setText(byId("help-text"), text?.trim() ? `Last written: ${text.trim().split("\n").pop().slice(-80)}` : "");
  if (!dialog.open) dialog.showModal();
  // A page that has not been touched since it loaded may not play. The server then sounds the call itself.
  if (chime.paused) chime.play().catch(() => {});
}

dialog.addEventListener("cancel", (event) => event.preventDefault());
dialog.addEventListener("close", () => standing && dialog.showModal());
byId("answer").addEventListener("click", async () => {
  // With the server gone, nothing else could ever end it.
  if (!(await post("answer"))) showCall(null);
});
