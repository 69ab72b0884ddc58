// The History's numbers and times in words. A time is text such as 2026-03-01T22:00:00, by the daemon's clock.

import { BACKGROUND, UNKNOWN } from "./dom.js";

export const figure = (number) => number.toLocaleString("en");
export const counted = (number, thing) => `${figure(number)} ${thing}${number === 1 ? "" : "s"}`;
export const hourText = (hour) => `${String(hour).padStart(2, "0")}:00`;
export const nameOf = (label) => ({ [UNKNOWN]: "unknown", [BACKGROUND]: "ignored", __proto__: null })[label] ?? label;

const dateOf = (day) => new Date(`${day}T12:00Z`);
export const dayAfter = (day, days) => new Date(dateOf(day).getTime() + days * 864e5).toISOString().slice(0, 10);

export function dayText(day) {
  const [weekday, number, month] = dateOf(day).toUTCString().split(/,? /);
  return `${weekday} ${Number(number)} ${month}`;
}

export function lengthText(seconds) {
  if (seconds < 120) return `${Math.max(1, Math.round(seconds))} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function spanText({ start, end }) {
  const [first, last] = [start.slice(0, 10), end.slice(0, 10)];
  return `${dayText(first)} ${start.slice(11, 16)} to ${last === first ? "" : `${dayText(last)} `}${end.slice(11, 16)}`;
}

export const KINDS = { stopped: "not running", deaf: "deaf", alarm: "alarm" };

// The answer to "was all well?"
export function verdictOf({ has_history, watched, troubles }) {
  if (!has_history) return "No history is kept, so this is only the last day's counts and the sounds that are kept.";
  if (!watched) return "This room was not in use then.";
  if (!troubles.length) return "All was well: it listened all the time, and raised no alarm.";
  const of = (kind) => troubles.filter((trouble) => trouble.kind === kind);
  const length = (kind) => lengthText(of(kind).reduce((sum, { seconds }) => sum + seconds, 0));
  const parts = [
    of("stopped").length && `not running for ${length("stopped")}`,
    of("deaf").length && `deaf for ${length("deaf")}`,
    of("alarm").length && counted(of("alarm").length, "alarm"),
  ];
  return `Not all was well: ${parts.filter(Boolean).join(", ")}.`;
}
