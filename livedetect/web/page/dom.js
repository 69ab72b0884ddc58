// Making elements. Labels only ever enter the page as text.

export const GAP = "-";
export const BACKGROUND = "_background";
export const UNKNOWN = "_unknown"; // among the history's labels
export const byId = (id) => document.getElementById(id);
export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// The title shows a name that is cut short.
export const named = (text) => Object.assign(element("b", text), { title: text });
export const button = (text, ariaLabel, onclick) => Object.assign(element("button", text), { ariaLabel, onclick });
export const clock = (seconds) => element("time", new Date(seconds * 1000).toLocaleTimeString([], { hour12: false }));

// Steps of the golden angle keep neighbours apart, however many labels there are.
export const colourOf = (slot) => `hsl(${(160 + slot * 137.5) % 360} 80% 64%)`;

export function setText(shown, text) {
  if (shown.textContent !== text) shown.textContent = text; // or a screen reader would say it again
}

// The daemon's echo of an earlier value must not pull a control back from under the hand.
export function setValue(control, value, property = "value") {
  clearTimeout(control.later);
  const moving = control.matches(":active") || performance.now() < control.moved + 400;
  if (moving) control.later = setTimeout(() => setValue(control, value, property), 200);
  else control[property] = value;
}
document.addEventListener("input", (event) => (event.target.moved = performance.now()));

// A list is rebuilt only when its facts change, and the focus stays at its place.
export function setChildren(list, facts, make) {
  if (list.facts === (list.facts = JSON.stringify(facts))) return;
  const controls = () => [...list.querySelectorAll("button, select")];
  const place = controls().indexOf(document.activeElement);
  list.replaceChildren(...make(facts));
  if (place >= 0) (controls()[place] ?? controls().at(-1))?.focus();
}

// Its one child covers the part that is not lit.
export const meterShare = (decibels) => Math.min(1, Math.max(0, 1 + decibels / 96));
export const setMeter = (meter, decibels) => (meter.firstElementChild.style.transform = `scaleX(${1 - meterShare(decibels)})`);
