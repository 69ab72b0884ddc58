// The History's picture: a row a day and a cell an hour, with every stop, deaf time and alarm drawn over them.

import { UNKNOWN, byId, element, setChildren } from "./dom.js";
import { KINDS, counted, dayText, figure, hourText } from "./history-words.js";

const MINUTES = 24 * 60;
const picture = byId("picture");
const minuteOf = (time) => 60 * Number(time.slice(11, 13)) + Number(time.slice(14, 16));
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
let tabStop = ""; // the one button that Tab reaches

// Unknown sounds are no events, so they count only where they are asked for.
export const countOf = (counts, label) => sum(Object.entries(counts).map(([own, count]) => ((label ? own === label : own !== UNKNOWN) ? count : 0)));

// The first and the last minute of a day that a span touches, or null. One that ends on the minute does not touch it.
export function minutesIn({ start, end }, day) {
  if (start.slice(0, 10) > day || (end <= `${day}T00:00:00` && start < end) || end < day) return null;
  const first = start.startsWith(day) ? minuteOf(start) : 0;
  const last = end.startsWith(day) ? minuteOf(end) - Number(end.endsWith(":00")) : MINUTES - 1;
  return [first, Math.max(first, last)];
}

function minutesOf(spans, day) {
  const touched = new Uint8Array(MINUTES);
  for (const minutes of spans.map((span) => minutesIn(span, day))) if (minutes) touched.fill(1, minutes[0], minutes[1] + 1);
  return touched;
}

function bandsOf(kind, touched) {
  return [...touched.join("").matchAll(/1+/g)].map(({ 0: run, index }) => {
    const band = element("i", "", kind);
    band.style.setProperty("--from", index / MINUTES);
    band.style.setProperty("--length", run.length / MINUTES);
    return band;
  });
}

// A cell is too narrow for five digits. Its label and the totals below have the exact number.
const brief = (count) => (count < 1e4 ? String(count) : count < 999500 ? `${Math.round(count / 1e3)}k` : `${Math.round(count / 1e6)}M`);

function cell(role, text, ariaLabel, day, hour) {
  const made = Object.assign(element("button"), { role, ariaLabel, title: ariaLabel, tabIndex: -1 });
  made.append(element("span", text));
  Object.assign(made.dataset, { day, hour });
  return made;
}

function dayRow({ day, hours }, { troubles, watched }, label, most) {
  const touched = Object.keys(KINDS).map((kind) => [kind, minutesOf(troubles.filter((trouble) => trouble.kind === kind), day)]);
  const wrong = (from, to) => touched.filter(([, minutes]) => minutes.subarray(from, to).includes(1)).map(([kind]) => KINDS[kind]);
  const inWords = (time, count, troubled) => [`${time}: ${counted(count, label === UNKNOWN ? "unknown sound" : "event")}`, ...troubled].join(", ");
  const counts = hours.map((ofHour) => countOf(ofHour, label));
  const known = minutesOf(watched ? [{ start: watched[0], end: watched[1] }] : [], day);
  const cells = counts.map((count, hour) => {
    const isKnown = count || known.subarray(60 * hour, 60 * hour + 60).includes(1);
    const time = `${dayText(day)} ${hourText(hour)}`;
    const made = cell("gridcell", count ? brief(count) : "", isKnown ? inWords(time, count, wrong(60 * hour, 60 * hour + 60)) : `${time}: no record`, day, hour);
    made.classList.toggle("unwatched", !isKnown);
    made.classList.toggle("troubled", wrong(60 * hour, 60 * hour + 60).length > 0);
    made.style.setProperty("--share", count ? 0.15 + 0.6 * Math.sqrt(count / most) : 0);
    return made;
  });
  const strip = Object.assign(element("div", "", "hours"), { role: "none" });
  strip.append(...cells, ...touched.flatMap(([kind, minutes]) => bandsOf(kind, minutes)));
  const row = Object.assign(element("div"), { role: "row" });
  const head = cell("rowheader", dayText(day), inWords(dayText(day), sum(counts), wrong(0, MINUTES)), day, "");
  row.append(head, strip, Object.assign(element("span", figure(sum(counts)), "sum"), { ariaHidden: "true" }));
  return row;
}

function hoursRow() {
  const strip = element("div", "", "hours");
  strip.append(...Array.from({ length: 8 }, (_, index) => element("small", 3 * index)));
  const row = Object.assign(element("div"), { ariaHidden: "true" });
  row.append(element("span"), strip, element("small", "in all", "sum"));
  return row;
}

const placeOf = (button) => `${button.dataset.day} ${button.dataset.hour}`;

export function showPicture(facts, label, pick) {
  const most = Math.max(1, ...facts.days.flatMap(({ hours }) => hours.map((counts) => countOf(counts, label))));
  const hadFocus = picture.contains(document.activeElement);
  // Times count by the minute, so that it is not drawn anew with each answer.
  const drawn = [facts.days, [...facts.troubles, { start: facts.watched?.[0], end: facts.watched?.[1] }].map(({ kind, start, end }) => [kind, start, end?.slice(0, 16)]), label];
  setChildren(picture, drawn, () => [hoursRow(), ...facts.days.map((day) => dayRow(day, facts, label, most))]);
  const buttons = [...picture.querySelectorAll("button")];
  const stop = buttons.find((button) => placeOf(button) === tabStop) ?? buttons.at(-25);
  for (const button of buttons) {
    button.tabIndex = button === stop ? 0 : -1;
    button.ariaSelected = String(placeOf(button) === `${pick.day} ${pick.hour}`);
  }
  if (hadFocus && stop !== document.activeElement) stop?.focus({ preventScroll: true });
}

export function whenPicked(pick) {
  picture.onclick = ({ target }) => {
    const button = target.closest("button");
    if (!button) return;
    tabStop = placeOf(button);
    pick(button.dataset.day, button.dataset.hour);
  };
}

picture.onkeydown = (event) => {
  const buttons = [...picture.querySelectorAll("button")];
  const index = buttons.indexOf(event.target), column = index % 25;
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -25, ArrowDown: 25, Home: -column, End: 24 - column };
  if (!(event.key in steps)) return;
  event.preventDefault();
  const next = buttons[index + steps[event.key]];
  if (!next) return;
  event.target.tabIndex = -1;
  Object.assign(next, { tabIndex: 0 }).focus();
  tabStop = placeOf(next);
};
