// Requests to the console's server. Their addresses are relative to the base, which holds the token.

import { button, byId, h, put } from "./dom.js";

export const changes = new EventTarget();

export function complain(message) {
  const place = document.querySelector("#settings[open] .problem") ?? byId("error");
  put(place, message && [h("p", {}, message), button("Dismiss", () => complain(null))]);
  place.hidden = !message;
}

export async function get(path, patienceMs = 60_000) {
  const response = await fetch(path, { signal: AbortSignal.timeout(patienceMs) });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { refused: true });
  return answer;
}

// Returns whether it was done; if not, the reason is on the page.
export async function post(path, body = {}) {
  complain(null);
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
    if (response.ok) changes.dispatchEvent(new Event("change"));
    else if (response.headers.get("Content-Type").includes("json")) complain((await response.json()).error);
    else complain(await response.text());
    return response.ok;
  } catch {
    complain("That did not reach the console. Check that it is still running.");
    return false;
  }
}

export const go = (step) => post("go", { step });
