// Commands and questions to the daemon, and sounds from it.

import { byId } from "./dom.js";

const player = new Audio();
let sending = Promise.resolve(), noticeTimer;

// The stream that the page shows.
export const chosen = { name: null };

// The app puts its own functions here. `excuse` gives a word for a daemon that is known to be away.
export const following = { state() {}, onset() {}, excuse: () => "" };

export function showNotice(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), 8000);
}

// One after the other, so that a slider's last value is the one that stays. An empty stream means all.
export function commandTo(stream, verb, ...values) {
  const body = JSON.stringify({ stream, verb, arguments: values });
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body };
  return (sending = sending
    .then(() => fetch("command", { ...options, signal: AbortSignal.timeout(2000) }))
    .then(async (response) => response.ok || showNotice(await response.text()))
    .catch(() => showNotice("The daemon did not get that.")));
}

export const command = (verb, ...values) => commandTo(chosen.name ?? "", verb, ...values);

// Null if there is no answer, or another stream has been chosen meanwhile.
export async function ask(route, query = {}) {
  const stream = chosen.name;
  const url = `${route}?${new URLSearchParams({ stream, ...query })}`;
  const answer = await fetch(url).then((response) => response.json()).catch(() => null);
  return stream === chosen.name ? answer : null;
}

export function play(src) {
  Object.assign(player, { src }).play().catch((error) => error.name === "AbortError" || showNotice("That sound is no longer kept."));
}
