// Follows the daemon's feed. Every stream has a card in the overview, and one of them is shown in full.

import { chosen, showNotice } from "./daemon.js";
import { byId, fromTemplate, setMeter, setText } from "./dom.js";
import { showHistory, showRecent } from "./history.js";
import { Labels } from "./labels.js";
import { showLevel, showState, showStatus, showValues, stateOf } from "./listen.js";
import { showReview } from "./review.js";
import { Rolls } from "./rolls.js";
import { showSaving } from "./saving.js";
import { showHits } from "./sound.js";
import { showAdvice, showPreset, showProgress, showTeaching } from "./teach.js";

const SILENCE_MS = 3000; // status comes every second
const streams = new Map();
const labels = new Labels();
let feed, watchdog, shownLabels, wanted = null;

const decoded = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const slots = () => streams.get(chosen.name)?.labels?.labels ?? [];

function showEvent(event) {
  showRecent(event);
  const delays = streams.get(chosen.name).events.flatMap((each) => each.delay ?? []).sort((a, b) => a - b);
  if (delays.length) byId("delay").textContent = `${delays[delays.length >> 1]} ms`;
}

function showLabelValues() {
  const { tuning, keys, labels: own } = streams.get(chosen.name);
  if (shownLabels && tuning && keys) labels.tune(tuning.values, keys.keys, own);
}

// For every stream.
const follow = {
  labels: (known, news) => known.rolls.setLabels(news.labels, news.pitches),
  status(known, news) {
    setText(known.card.querySelector(".state"), (known.card.ariaDescription = stateOf(news)));
    known.card.classList.toggle("troubled", stateOf(news) !== "listening");
    if (!known.drawn) known.level = news.level + (known.tuning?.values.gain_db ?? 0);
    known.drawn = false;
  },
  activations(known, news) {
    Object.assign(known, { level: Math.max(news.level, known.level - 1), drawn: true, levels: decoded(news.levels) });
    known.rolls.add(decoded(news.spectrum), decoded(news.values), known.levels);
  },
  earlier(known, news) {
    known.events = [...known.events.slice(-19), news];
    if (news.label) known.card.querySelector(".heard").textContent = news.label;
  },
  unknown: (known, news) => follow.earlier(known, news),
  onset(known, news) {
    follow.earlier(known, news);
    known.rolls.mark(news.slot);
    known.sounding.add(news.slot);
  },
  offset: (known, news) => known.sounding.delete(news.slot),
  savestate: () => showSaving(streams),
  snapshot: () => showSaving(streams),
};

// For the one that is shown.
const show = {
  labels(news) {
    if (shownLabels !== (shownLabels = JSON.stringify(news.labels))) labels.show(news.labels, news.pitches);
    showLabelValues();
  },
  keys: showLabelValues,
  tuning({ values }) {
    showValues(values);
    showLabelValues();
    showSaving(streams);
  },
  status: showStatus,
  teaching: showTeaching,
  progress: showProgress,
  advice: showAdvice,
  hits(news) {
    showHits(news);
    showPreset(news.preset);
  },
  onset(news) {
    showEvent(news);
    labels.light(news.slot, true);
  },
  offset: (news) => labels.light(news.slot, false),
  earlier: showEvent,
  unknown: showEvent,
};

function choose(name) {
  [chosen.name, shownLabels] = [name, null];
  const known = streams.get(name);
  for (const [own, { card }] of streams) card.ariaPressed = String(own === name);
  byId("recent").replaceChildren();
  byId("delay").textContent = "–";
  byId("record").ariaPressed = "false";
  showTeaching({ state: "idle" });
  showProgress({ stage: "" });
  showHits(null);
  showPreset();
  for (const kind of ["labels", "tuning", "status", "teaching", "progress", "hits"]) if (known[kind]) show[kind](known[kind]);
  known.events.forEach(showEvent);
  known.sounding.forEach((slot) => labels.light(slot, true));
  known.rolls.draw(true);
  showHistory(slots());
  showReview(slots(), true);
}

function add(name) {
  const card = Object.assign(fromTemplate("stream"), { ariaLabel: name, ariaPressed: "false", title: name, onclick: () => choose(name) });
  card.firstChild.textContent = name;
  card.lastChild.textContent = "–";
  streams.set(name, { card, events: [], sounding: new Set(), rolls: new Rolls(), level: -120 });
  if (name) byId("streams").append(card);
  if (streams.size === 1 || name === wanted) choose(name);
}

function hear(news) {
  if (news.kind === "notice") return news.is_problem && showNotice(news.text);
  if (!streams.has(news.stream)) add(news.stream);
  const known = streams.get(news.stream);
  known[news.kind] = news;
  follow[news.kind]?.(known, news);
  if (news.stream === chosen.name) show[news.kind]?.(news);
}

function draw() {
  requestAnimationFrame(draw);
  for (const { card, level } of streams.values()) setMeter(card.querySelector(".meter"), level);
  const known = streams.get(chosen.name);
  if (!known) return;
  showLevel(known.level);
  if (known.rolls.changed) labels.showLevels(known.levels ?? []);
  known.rolls.draw();
}

function showLost() {
  showState("no daemon");
  for (const known of streams.values()) follow.status(Object.assign(known, { drawn: false }), { state: "no daemon", level: -180 });
}

// EventSource gives up after an error status and cannot see a dead network, so silence is what reconnects.
function connect() {
  const expect = (milliseconds) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => { showLost(); connect(); }, milliseconds);
  };
  feed?.close();
  feed = new EventSource("feed");
  feed.onopen = () => {
    wanted = chosen.name;
    streams.clear();
    byId("streams").replaceChildren();
  };
  feed.onmessage = (message) => { expect(SILENCE_MS); hear(JSON.parse(message.data)); };
  feed.onerror = () => { showLost(); expect(700); };
  expect(SILENCE_MS);
}

byId("span").onchange = () => showHistory(slots());
setInterval(() => streams.size && showHistory(slots()), 3000);
setInterval(() => streams.size && showReview(slots()), 700);
history.replaceState(null, "", location.pathname); // the token is in a cookie now
connect();
draw();
