// The second step: a built-in kit, or a new one that is taught sound by sound.

import { app, choose, isKitReady, openKit, redraw, say } from "./app.js";
import { command } from "./daemon.js";
import { BACKGROUND, GAP, byId, element, setChildren, setText } from "./dom.js";
import { words } from "./teach.js";

const KINDS = {
  own: { name: "My sounds", roomSeconds: 3, how: "play it about eight times, soft and loud" },
  place: { name: "My place", roomSeconds: 15, how: "make it three or four times, with pauses" },
};
let naming = null; // the kind of the kit that is being named
let lesson = null;
let roomTimer = null;

// A kit that was made but never saved is taken up again.
export function resumeLesson() {
  const isUnsaved = app.facts.kits.some((kit) => kit.is_new && kit.name === app.facts.kit);
  if (isUnsaved) lesson ??= { kit: app.facts.kit, kind: KINDS.own, hasRoom: false, counts: {} };
}

// The daemon records at once, even while its teacher is too busy to say so.
const isRecording = () => Boolean(app.state?.values.is_recording);

export const closeLesson = () => (lesson = null);

// Whether the daemon has every sound that was recorded here. Once they are saved, it has all that will come.
export function isLessonLearned({ labels, kit }) {
  return !lesson || !kit.unsaved.length || Object.keys(lesson.counts).every((label) => labels.includes(label));
}

// Going on keeps what was taught. A Save also ends a take.
export function finishLesson() {
  if (lesson && (Object.keys(lesson.counts).length || isRecording() || app.state?.labels.length)) command("teach/save");
}

function timeRoom(timed) {
  roomTimer = setTimeout(async () => {
    await command("teach/stop");
    timed.hasRoom = true;
    roomTimer = null;
  }, 1000 * timed.kind.roomSeconds);
}

function follow({ teaching }) {
  const isOfRoom = teaching.label === BACKGROUND;
  if (isRecording() && lesson.take === BACKGROUND && !lesson.hasRoom && !roomTimer) timeRoom(lesson);
  if (isOfRoom && teaching.state === "empty" && !isRecording()) lesson.hasRoom = false; // no audio came
  if (!isOfRoom && ["recording", "taken"].includes(teaching.state) && teaching.hits) lesson.counts[teaching.label] = teaching.hits;
}

// What the teacher says of the take, or until it has caught up, that it is being recorded.
function takeNews({ teaching }) {
  const isOfThisTake = teaching.state === "recording" && teaching.label.toLowerCase() === lesson.take?.toLowerCase();
  if (isRecording()) return ["recording", isOfThisTake ? words(teaching) : "Recording…"];
  return ["taken", "empty", "failed"].includes(teaching.state) ? [teaching.state, words(teaching)] : ["", ""];
}

function showLesson(state) {
  const isReady = isKitReady();
  if (isReady) follow(state);
  const labels = isReady ? state.labels.filter((label) => label !== GAP) : [];
  const taught = [...new Set([...labels, ...Object.keys(lesson.counts)])];
  const { hasRoom, kind } = lesson;
  const isTaking = isRecording() && lesson.take !== BACKGROUND;
  byId("room-line").hidden = hasRoom;
  byId("take").hidden = !hasRoom;
  byId("room").disabled = !isReady || isRecording();
  setText(byId("lesson-title"), !hasRoom ? "First, the room" : taught.length ? "Another sound, or Next" : "Your first sound");
  setText(byId("lesson-help"), hasRoom
    ? `Type a name, press Record, ${kind.how}, and press Stop.`
    : `Press the button and stay quiet for ${kind.roomSeconds} seconds, so that it knows what to ignore.`);
  setText(byId("take-button"), isTaking ? "Stop" : "Record");
  byId("take-button").ariaPressed = String(isTaking);
  byId("take-name").required = !isTaking;
  const [takeState, news] = isReady ? takeNews(state) : ["", ""];
  setText(byId("take-count"), news);
  byId("take-count").dataset.state = takeState;
  setChildren(byId("take-advice"), isReady ? state.advice : [], (advice) => advice.map((text) => element("li", text)));
  const chips = taught.map((label) => (lesson.counts[label] ? `${label} × ${lesson.counts[label]}` : label));
  setChildren(byId("taught"), chips, () => chips.map((text) => element("span", text, "chip")));
}

function showSounds(facts, state) {
  if (lesson && lesson.kit !== facts.kit && !app.isBusy) lesson = null;
  byId("kinds").hidden = Boolean(lesson);
  byId("lesson").hidden = !lesson;
  byId("naming").hidden = !naming;
  for (const card of byId("kinds").querySelectorAll(".cards button")) {
    card.ariaPressed = String(naming ? card.dataset.new === naming : card.dataset.kit === facts.kit);
  }
  if (lesson) showLesson(state);
}

for (const card of byId("kinds").querySelectorAll(".cards button")) {
  card.onclick = () => {
    naming = card.dataset.new ?? null;
    if (!naming) return openKit(card.dataset.kit);
    byId("kit-name").value = KINDS[naming].name;
    redraw();
    byId("kit-name").focus();
    byId("kit-name").select();
  };
}
byId("naming").onsubmit = async (event) => {
  event.preventDefault();
  const kind = naming;
  if (!(await choose("new_kit", byId("kit-name").value, kind))) return;
  lesson = { kit: app.facts.kit, kind: KINDS[kind], hasRoom: false, counts: {} };
  naming = null;
  redraw();
};
byId("room").onclick = () => {
  say("");
  lesson.take = BACKGROUND;
  command("teach/background");
};
byId("take").onsubmit = (event) => {
  event.preventDefault();
  if (byId("take-button").ariaPressed !== "true") {
    lesson.take = byId("take-name").value.trim();
    return command("teach/start", lesson.take);
  }
  command("teach/stop");
  byId("take-name").value = "";
  byId("take-name").focus();
};
byId("other-kind").onclick = () => {
  finishLesson();
  closeLesson();
  redraw();
};
resumeLesson();
app.views.push(showSounds);
