// The first step: every channel of every microphone, with its meter.

import { app, choose, redraw } from "./app.js";
import { byId, element, setChildren, setMeter, setText } from "./dom.js";

const POLL_MS = 100;
const QUIET_DB = -120;
const PERMISSIONS = {
  darwin: " If you refused the microphone, allow it for Terminal in System Settings > Privacy & Security > Microphone, and start again.",
  win32: " If Windows keeps the microphone private, allow it in Settings > Privacy & security > Microphone.",
};
let isWatching = false, isAsking = false;

// What is wrong with the input, and what to do about it.
export function adviceFor({ state, problem, platform, is_made_up: isMadeUp }) {
  const permission = PERMISSIONS[platform] ?? "";
  if (state === "stopped") return `It cannot listen. ${problem}`;
  if (isMadeUp) return "It is listening to a made-up performance, which you cannot hear.";
  if (state === "waiting") return `It hears nothing: ${problem}. Plug the microphone in, or choose another.${permission}`;
  if (state === "silent") return `The microphone is silent. Check its cable, its mute switch and its gain, or choose another channel.${permission}`;
  return "";
}

export const watchMeters = (isWanted) => (isWatching = isWanted);

function isChosen([name, , ports], channel, facts) {
  if (String(channel) !== facts.channel) return false;
  return ports.length ? facts.input.split(",")[0] === `jack:${ports[channel - 1]}` : facts.input === name;
}

export const channelsOf = ([, count]) => Array.from({ length: count }, (_, index) => index + 1);
export const chosenMicrophone = (facts) => app.survey?.microphones.find((microphone) => isChosen(microphone, Number(facts.channel), facts));

function channelButton(microphone, channel) {
  const [name] = microphone;
  const button = Object.assign(element("button", `Channel ${channel}`), { ariaLabel: `${name}, channel ${channel}`, microphone, channel });
  const meter = element("span", "", "meter");
  meter.append(element("span"));
  button.append(meter);
  button.onclick = () => {
    const reference = chosenMicrophone(app.facts)?.[0] === name ? app.facts.reference.map(Number) : [];
    choose("microphone", name, channel, reference.filter((other) => other !== channel));
  };
  return button;
}

function microphoneRow(microphone) {
  const row = element("div", "", "microphone");
  const channels = element("div", "", "row");
  channels.append(...channelsOf(microphone).map((channel) => channelButton(microphone, channel)));
  row.append(element("b", microphone[0]), channels);
  return row;
}

function referenceBox(name, channel, other, reference) {
  const box = Object.assign(element("input"), { type: "checkbox", checked: reference.includes(other) });
  const rest = reference.filter((each) => each !== other);
  box.onchange = () => choose("microphone", name, channel, box.checked ? [...rest, other] : rest);
  const label = element("label", "", "check");
  label.append(box, `Channel ${other}`);
  return label;
}

function showReferences(facts) {
  const microphone = chosenMicrophone(facts);
  const channel = Number(facts.channel);
  const others = microphone ? channelsOf(microphone).filter((other) => !facts.players.some((player) => player.channel === other)) : [];
  byId("loudspeakers").hidden = !others.length;
  byId("references").inert = app.isBusy;
  if (app.isBusy) return void (byId("references").facts = null); // so that a tick that was refused goes again
  const reference = facts.reference.map(Number);
  setChildren(byId("references"), [microphone, channel, others, reference], () => others.map((other) => referenceBox(microphone[0], channel, other, reference)));
}

function help(facts) {
  if (!app.survey) return "Looking for microphones…";
  const { microphones, problems } = app.survey;
  if (!microphones.length) return `No microphone was found. Plug one in, and it will show here. ${problems.join(" ")}${PERMISSIONS[facts.platform] ?? ""}`;
  const advice = facts.input && !facts.is_made_up && facts.state !== "stopped" && !app.isBusy ? adviceFor(facts) : "";
  return advice || "Make a sound, and press the channel whose meter moves.";
}

function showMicrophones(facts, state) {
  setText(byId("microphone-help"), help(facts));
  if (!app.survey) return;
  setChildren(byId("microphones"), app.survey.microphones, (microphones) => microphones.map(microphoneRow));
  for (const button of byId("microphones").querySelectorAll("button")) {
    const chosen = isChosen(button.microphone, button.channel, facts);
    // A card that the daemon holds may not open a second time, and then the daemon's level serves.
    const level = app.survey.peaks[button.microphone[0]]?.[button.channel - 1] ?? (chosen ? state?.status.level : null);
    const isOtherPlayer = button.microphone[0] === chosenMicrophone(facts)?.[0] && facts.players.some(({ channel }) => channel === button.channel);
    button.ariaPressed = String(chosen || isOtherPlayer);
    button.dataset.level = level ?? "";
    button.title = level == null ? "It has no meter, as it is in use or cannot be opened." : "";
    setMeter(button.lastChild, level ?? QUIET_DB);
  }
  showReferences(facts);
}

setInterval(async () => {
  if (!isWatching || isAsking) return;
  isAsking = true;
  app.survey = await fetch("app/inputs").then((response) => response.json()).catch(() => app.survey);
  isAsking = false;
  redraw();
}, POLL_MS);
byId("look-again").onclick = () => choose("look_again");
app.views.push(showMicrophones);
