// The app: what the page has when `livedetect` alone has started it, and it is shown on that computer.

import { following, showNotice } from "./daemon.js";
import { byId, setText } from "./dom.js";

const POLL_MS = 400;

// `facts` are the app's choices, and `state` is that of the stream that is shown. `survey` has the devices.
export const app = { facts: null, state: null, survey: null, views: [], isBusy: false, isAnswering: true, hasQuit: false };

export function redraw() {
  if (app.facts && !app.hasQuit) for (const view of app.views) view(app.facts, app.state);
}

async function refresh() {
  const response = await fetch("app").catch(() => null);
  if (response?.ok) app.facts = await response.json();
  return response;
}

export function say(text, kind = "good") {
  setText(byId("outcome"), text);
  byId("outcome").className = kind;
}

// Resolves to whether it has worked. Either way, the page says what came of it.
export async function post(route, type, body) {
  if (app.isBusy) return false;
  app.isBusy = true;
  say("One moment…", "waiting");
  redraw();
  const response = await fetch(route, { method: "POST", headers: { "Content-Type": type }, body }).catch(() => null);
  const text = response ? await response.text() : "livedetect is not running. Start it again.";
  await refresh();
  app.isBusy = false;
  say(text, response?.ok ? "good" : "bad");
  if (text && !response?.ok && byId("setup").hidden) showNotice(text);
  redraw();
  return Boolean(response?.ok);
}

export const choose = (choice, ...values) => post(`app/${choice}`, "application/json", JSON.stringify(values));

// Opening the kit that is in use would drop its unsaved settings.
export function openKit(name) {
  const isInUse = name === app.facts.kit && name === app.state?.values.name && !app.state.isLost;
  return isInUse ? redraw() : choose("open_kit", name);
}

// Whether the daemon's state is already that of the chosen kit.
export const isKitReady = () => Boolean(app.state && !app.state.isLost && !app.isBusy && app.state.values.name === app.facts.kit);

export async function startApp() {
  if (!(await refresh())?.ok) return;
  const parts = await fetch("setup.html").then((response) => response.text());
  document.querySelector("main").insertAdjacentHTML("beforebegin", parts);
  byId("saving").before(byId("app-buttons"));
  document.body.classList.add("app");
  following.excuse = () => (app.hasQuit || app.facts.state === "stopped" ? "stopped" : app.isAnswering ? "starting" : "");
  await import("./setup.js");
  while (!app.hasQuit) {
    redraw();
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    app.isAnswering = Boolean(await refresh());
  }
}
