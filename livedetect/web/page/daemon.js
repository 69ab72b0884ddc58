// Commands and questions to the daemon, and sounds from it.

import { byId } from "./dom.js";

const PATIENCE_MS = 20000;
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

// Resolves to the response, or fails with the true cause in words.
export async function request(url, options = {}) {
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS), ...options }).catch((error) => {
    throw new Error(error.name === "TimeoutError" ? "livedetect has not answered in time." : "livedetect does not answer: it has stopped, or the network is down.");
  });
  if (!response.ok) throw new Error((await response.text()) || `The request failed with status ${response.status}.`);
  return response;
}

export function play(src) {
  Object.assign(player, { src }).play().catch((error) => error.name === "AbortError" || showNotice("That sound is no longer kept."));
}
