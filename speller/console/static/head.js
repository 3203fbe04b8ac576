// The electrodes on a head. Each grade has a shape and a word as well as a colour.

import { h, svg } from "./dom.js";

const RADIUS = 100;
// At the back of the head a name goes under its electrode, clear of the row in front.
const LABEL_BELOW = -0.58;
export const GRADES = { good: "Good", doubtful: "Doubtful", bad: "Bad" };
const SHAPES = {
  good: ["M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0", "M-.5 0l.35.4.65-.75"],
  doubtful: ["M0-1.15L1.2.9H-1.2z", "M0-.4v.55M0 .52v.02"],
  bad: ["M-.95-.95h1.9v1.9h-1.9z", "M-.45-.45l.9.9M.45-.45l-.9.9"],
};

const shape = (grade, transform) =>
  svg("g", { class: `mark ${grade}`, transform }, SHAPES[grade].map((d) => svg("path", { d })));

export const mark = (grade) => svg("svg", { class: "icon", viewBox: "-1.3 -1.3 2.6 2.6", "aria-hidden": "true" }, shape(grade));

export const legend = () =>
  h("p", { class: "legend" }, Object.entries(GRADES).map(([grade, word]) => h("span", {}, mark(grade), word)));

export function headMap(channels, { names = true } = {}) {
  const placed = channels.filter((each) => each.x !== null);
  const size = placed.length > 20 ? 5.5 : names ? 7.5 : 11;
  const electrodes = placed.map(({ name, grade, x, y }) =>
    svg(
      "g",
      { transform: `translate(${RADIUS * x} ${-RADIUS * y})` },
      svg("title", {}, `${name}: ${GRADES[grade]}`),
      shape(grade, `scale(${size})`),
      names && svg("text", { y: (y < LABEL_BELOW ? 2.2 : -1.3) * size, "font-size": 1.2 * size }, name),
    ),
  );
  return svg(
    "svg",
    { class: "head", viewBox: "-112 -116 224 222", role: "img", "aria-label": "The electrodes, seen from above with the nose up" },
    svg("path", { class: "outline", d: "M-13-99L0-114L13-99M-99-16c-14-4-14 36 0 32M99-16c14-4 14 36 0 32" }),
    svg("circle", { class: "outline", r: RADIUS }),
    electrodes,
  );
}

export const placesOf = (quality) => quality?.channels.map(({ name, grade, x, y }) => ({ name, grade, x, y }));

export function worstOf(quality) {
  const grades = quality.channels.map((each) => each.grade);
  return grades.includes("bad") ? "bad" : grades.includes("doubtful") || quality.problems.length ? "doubtful" : "good";
}
