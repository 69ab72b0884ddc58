// The app's steps, one at a time, and Quit.

import { app, choose, redraw, say } from "./app.js";
import { commandTo, following } from "./daemon.js";
import { byId, element, setText } from "./dom.js";
import "./setup-kits.js";
import { adviceFor, watchMeters } from "./setup-microphone.js";
import "./setup-pedal.js";
import "./setup-players.js";
import "./setup-send.js";
import { closeLesson, finishLesson, resumeLesson } from "./setup-sounds.js";

const STEPS = ["microphone", "sounds", "send", "kits"];
const RECENT_SOUNDS = 6;
let step = app.facts.is_first_start ? "microphone" : null;
let isFirstTime = app.facts.is_first_start;
let heard = [], quitsOnceSaved = false;

function go(to) {
  if (step === "sounds" && to !== step) finishLesson();
  step = to;
  if (!step) {
    isFirstTime = false;
    closeLesson();
  }
  if (!app.isBusy) say("");
  redraw();
  byId("setup").scrollIntoView({ block: "nearest" });
}

function canGoOn(facts, state) {
  if (app.isBusy) return false;
  if (step !== "sounds") return true;
  return Boolean(state?.labels.length) || state?.kit.unsaved.length > 0;
}

function showPreparing(facts, state) {
  const [text, bar] = byId("preparing").children;
  const { stage, done } = state?.progress ?? {};
  const isWarming = facts.warmed_up < 1;
  byId("preparing").hidden = !isWarming && !stage;
  setText(text, isWarming ? "Preparing for this computer, which happens once. You can go on." : "Getting ready. You can go on.");
  const share = isWarming ? facts.warmed_up : done;
  if (share) bar.value = share;
  else bar.removeAttribute("value");
}

function showSteps(facts, state) {
  byId("setup").hidden = !step;
  byId("setup").ariaBusy = String(app.isBusy);
  byId("set-up").ariaExpanded = String(Boolean(step));
  document.body.classList.toggle("first-steps", isFirstTime);
  for (const name of STEPS) byId(`step-${name}`).hidden = name !== step;
  for (const tab of byId("steps").children) tab.ariaCurrent = tab.dataset.step === step ? "step" : null;
  setText(byId("next"), ["microphone", "sounds"].includes(step) ? "Next" : "Done");
  byId("next").disabled = !canGoOn(facts, state);
  const prompt = state?.labels.length && step !== "kits" ? "Play, and what it hears shows here." : "";
  setText(byId("last-heard"), heard.length ? `Heard: ${heard.join(", ")}` : prompt);
  const advice = adviceFor(facts);
  const isChoosing = step === "microphone" && facts.state !== "stopped";
  byId("trouble").hidden = !advice || isChoosing || app.isBusy;
  setText(byId("trouble").firstChild, advice);
  byId("trouble-input").hidden = facts.state === "stopped";
  showPreparing(facts, state);
  watchMeters(step === "microphone" || (step === "send" && !app.survey));
  if (quitsOnceSaved && !state.kit.unsaved.length) quit();
}

async function quit() {
  quitsOnceSaved = false;
  app.hasQuit = true;
  watchMeters(false);
  await fetch("app/quit", { method: "POST", headers: { "Content-Type": "application/json" }, body: "[]" }).catch(() => null);
  document.body.classList.add("has-quit");
  document.body.append(Object.assign(element("p", "livedetect has stopped. You can close this page."), { id: "farewell" }));
}

byId("quit").onclick = () => {
  const { unsaved = [], unsaved_kits: others = [] } = app.state?.kit ?? {};
  if (!unsaved.length && !others.length) return quit();
  const here = unsaved.length ? `Not saved in ${app.state.values.name}: ${unsaved.join(", ")}. ` : "";
  const elsewhere = others.length ? `There are unsaved changes in ${others.join(", ")}. To save those, cancel and open that kit.` : "";
  setText(byId("quitting").firstElementChild, here + elsewhere);
  byId("quitting").querySelector("[value=save]").hidden = !unsaved.length;
  byId("quitting").returnValue = "";
  byId("quitting").showModal();
};
byId("quitting").onclose = ({ target }) => {
  if (target.returnValue === "quit") quit();
  if (target.returnValue !== "save") return;
  quitsOnceSaved = true;
  commandTo("", "teach/save");
};
following.state = (state) => {
  if (state.teaching.state === "failed") quitsOnceSaved = false;
  if (state.values.name !== app.state?.values.name) heard = [];
  app.state = state;
  redraw();
};
following.onset = ({ label }) => (heard = [...heard, label].slice(-RECENT_SOUNDS));

for (const tab of byId("steps").children) tab.onclick = () => go(tab.dataset.step);
byId("next").onclick = () => go({ microphone: "sounds", sounds: "send" }[step] ?? null);
byId("set-up").onclick = () => {
  resumeLesson();
  go(step ? null : "microphone");
};
byId("trouble-input").onclick = () => go("microphone");
byId("performance").onclick = async () => (await choose("performance")) && go(null);
byId("new-kit").onclick = () => {
  closeLesson();
  go("sounds");
};
app.views.push(showSteps);
