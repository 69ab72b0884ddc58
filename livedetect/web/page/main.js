// Follows the daemon's feed. Every stream has a card in the overview, and one of them is shown in full.
// All that lasts is drawn from the streams' latest states, so nothing on the page can be older than those.

import { showAlarms } from "./alarms.js";
import { startApp } from "./app.js";
import { chosen, following, showNotice } from "./daemon.js";
import { byId, fromTemplate, setMeter, setText } from "./dom.js";
import { clearFeatures, showBeat, showFeatureState, showFeatures, showTimbre } from "./features.js";
import { showHistory } from "./history.js";
import { Labels } from "./labels.js";
import { showLevel, showStatus, showValues, stateOf } from "./listen.js";
import { showRecent } from "./recent.js";
import { Rolls } from "./rolls.js";
import { showSaving } from "./saving.js";
import { showSetList } from "./set-list.js";
import { showHits } from "./sound.js";
import { showTapeDeck } from "./tape-deck.js";
import { showTeaching } from "./teach.js";
import { forgetStrokes, hearStroke } from "./velocity.js";

const SILENCE_MS = 3000; // a state comes every second
const RETRY_MS = 700;
const QUIET_DB = -120;
const streams = new Map();
const labels = new Labels();
let feed, watchdog, isNewFeed, wanted = null;

const decoded = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

function showEvent(event) {
  showRecent(event);
  const delays = streams.get(chosen.name).events.flatMap((each) => each.delay ?? []).sort((a, b) => a - b);
  if (delays.length) byId("delay").textContent = `${delays[delays.length >> 1]} ms`;
}

function showState(state) {
  showStatus(state);
  showValues(state.values);
  labels.show(state);
  showTeaching(state);
  showFeatureState(state);
  showTapeDeck(state);
  following.state(state);
  const states = [...streams.values()].map((known) => known.state);
  showAlarms(state, states);
  showSaving(state, states);
  showSetList(state, states);
}

// For every stream.
const follow = {
  state(known, state) {
    known.state = state;
    known.rolls.setLabels(state.labels, state.pitches);
    setText(known.card.querySelector(".state"), (known.card.ariaDescription = stateOf(state.status)));
    known.card.classList.toggle("troubled", stateOf(state.status) !== "listening");
    if (performance.now() > known.drawnAt + 1000) known.level = state.status.level + state.values.gain_db;
    if (streams.has(chosen.name)) showState(streams.get(chosen.name).state); // Save is for all streams
  },
  activations(known, news) {
    Object.assign(known, { level: Math.max(news.level, known.level - 1), drawnAt: performance.now(), levels: decoded(news.levels) });
    known.rolls.add(decoded(news.spectrum), decoded(news.values), known.levels);
  },
  hits: (known, news) => (known.hits = news),
  earlier(known, news) {
    known.events = [...known.events.slice(-19), news];
    hearStroke(news);
    if (news.label) known.card.querySelector(".heard").textContent = news.label;
  },
  unknown: (known, news) => follow.earlier(known, news),
  onset(known, news) {
    follow.earlier(known, news);
    known.rolls.mark(news.slot);
    known.sounding.add(news.slot);
  },
  sounding: (known, news) => known.sounding.add(news.slot),
  offset: (known, news) => known.sounding.delete(news.slot),
};

// For the one that is shown.
const show = {
  hits: showHits,
  features: showFeatures,
  beatnow: showBeat,
  timbre: showTimbre,
  onset(news) {
    showEvent(news);
    labels.light(news.slot, true);
    following.onset(news);
  },
  sounding: (news) => labels.light(news.slot, true),
  offset: (news) => labels.light(news.slot, false),
  earlier: showEvent,
  unknown: showEvent,
};

function choose(name) {
  chosen.name = name;
  const known = streams.get(name);
  for (const [other, { card }] of streams) card.ariaPressed = String(other === name);
  byId("recent").replaceChildren();
  byId("delay").textContent = "–";
  showHits(known.hits);
  labels.reset();
  clearFeatures();
  showState(known.state);
  known.events.forEach(showEvent);
  known.sounding.forEach((slot) => labels.light(slot, true));
  known.rolls.draw(true);
  showHistory(name);
}

function add(state) {
  const name = state.stream;
  const card = Object.assign(fromTemplate("stream"), { ariaLabel: name, ariaPressed: "false", title: name, onclick: () => choose(name) });
  card.firstChild.textContent = name;
  card.lastChild.textContent = "–";
  streams.set(name, { state, card, hits: null, events: [], sounding: new Set(), rolls: new Rolls(), level: QUIET_DB, drawnAt: -Infinity });
  if (name) byId("streams").append(card);
  if (streams.size === 1 || name === wanted) choose(name);
}

function hear(news) {
  if (news.kind === "notice") return (news.is_problem || news.is_answer) && showNotice(news.text);
  if (news.kind === "state") {
    expectState(SILENCE_MS);
    if (isNewFeed) { // it may come from another daemon, with other streams
      isNewFeed = false;
      wanted = chosen.name;
      streams.clear();
      forgetStrokes();
      byId("streams").replaceChildren();
    }
    if (!streams.has(news.stream)) add(news);
  }
  const known = streams.get(news.stream);
  if (!known || isNewFeed) return;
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

// Of a daemon that has gone or frozen, nothing is known to be going on any longer.
function showLost(reason) {
  const word = following.excuse() || reason;
  setText(byId("state"), (byId("state").dataset.state = word));
  for (const known of streams.values()) {
    const status = { ...known.state.status, state: word, level: -Infinity, clipping: false, failing_outputs: [], warnings: [], alarms: [] };
    Object.assign(known, { drawnAt: -Infinity, sounding: new Set(), levels: [] });
    follow.state(known, { ...known.state, isLost: true, status, teaching: { state: "lost" }, advice: [], progress: { stage: "" } });
  }
  labels.darken();
}

function expectState(milliseconds) {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => {
    showLost(feed.readyState === EventSource.OPEN ? "no answer" : "no daemon");
    connect();
  }, milliseconds);
}

// EventSource gives up after an error status and cannot see a dead network, so silence is what reconnects.
function connect() {
  feed?.close();
  feed = new EventSource("feed");
  isNewFeed = true;
  feed.onmessage = (message) => hear(JSON.parse(message.data));
  feed.onerror = () => {
    showLost("no daemon");
    expectState(RETRY_MS);
  };
  expectState(SILENCE_MS);
}

history.replaceState(null, "", location.pathname); // the token is in a cookie now
connect();
draw();
startApp();
