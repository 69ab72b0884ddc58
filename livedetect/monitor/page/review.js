// The latest sounds, to be heard and marked.

import { ask, command, play } from "./daemon.js";
import { BACKGROUND, GAP, button, byId, clock, element, named, setChildren } from "./dom.js";

const list = byId("excerpts");
let shown = [], labels = [], touched = -Infinity;
for (const type of ["pointermove", "pointerdown", "scroll"]) list.addEventListener(type, () => (touched = performance.now()));

function row({ key, label, time }) {
  const name = label || "unknown";
  const mark = (right) => {
    command("mark", key, right);
    show(shown.filter((excerpt) => excerpt.key !== key));
  };
  const choice = Object.assign(element("select"), { ariaLabel: `What ${name} really was` });
  choice.append(new Option("It was…", ""), ...labels.filter((own) => own !== label).map((own) => new Option(own, own)));
  const verdicts = element("div", "", "line");
  const confirm = button("Right", `Right: ${name}`, () => (choice.value || label ? mark(choice.value || label) : choice.focus()));
  const offer = () => {
    const text = choice.value || !label ? "Set" : "Right";
    Object.assign(confirm, { textContent: text, ariaLabel: `${text}: ${choice.value || name}` });
  };
  (choice.onchange = offer)();
  verdicts.append(choice, confirm, button("Ignore", `Ignore: ${name}`, () => mark(BACKGROUND)));
  const item = element("li", "", "line");
  item.append(button("▶", `Hear ${name}`, () => play(`sounds/${key}`)), clock(time));
  item.append(label ? named(label) : element("b", name, "unknown"), verdicts);
  return item;
}

function show(excerpts) {
  shown = excerpts;
  setChildren(list, [shown, labels], () => shown.map(row));
}

// The list stands still while it is in use.
export async function showReview(slots, anew = false) {
  labels = slots.filter((label) => label !== GAP);
  const inUse = () => !anew && shown.length && (performance.now() < touched + 5000 || list.matches(":has(:focus-visible, select:focus)"));
  if (!byId("review").checked) return show([]);
  const excerpts = !inUse() && (await ask("review"));
  if (excerpts && !inUse()) show(excerpts);
}

byId("review").onchange = (event) => command("review", Number(event.target.checked));
