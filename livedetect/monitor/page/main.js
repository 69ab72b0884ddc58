// Follows the daemon's feed, and shows one stream of it.

import { byId, clock, element, setSlider } from "./dom.js";
import { showHistory } from "./history.js";
import { Labels } from "./labels.js";
import { Rolls } from "./rolls.js";
import { connectTeaching, showTeaching } from "./teach.js";

const SILENCE_MS = 3000; // status comes every second
const streams = new Map();
const rolls = new Rolls();
const labels = new Labels(command);
let chosen = null, feed, watchdog, noticeTimer, shownLabels, level = -120;
let sending = Promise.resolve();

// One after the other, so that a slider's last value is the one that stays.
function command(verb, ...values) {
  const body = JSON.stringify({ stream: chosen ?? "", verb, arguments: values });
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body };
  sending = sending
    .then(() => fetch("command", { ...options, signal: AbortSignal.timeout(2000) }))
    .catch(() => showNotice("The daemon did not get that."));
}

function showNotice(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), 8000);
}

function showState(state) {
  if (byId("state").textContent !== state) byId("state").textContent = byId("state").dataset.state = state;
}

function showLevel(decibels) {
  level = decibels;
  byId("level").style.transform = `scaleX(${Math.min(1, Math.max(0, -level / 72))})`;
}

function showRecent(onset) {
  const row = element("li");
  row.append(clock(onset.time), element("b", onset.label), element("span", onset.velocity.toFixed(2)));
  byId("recent").prepend(row);
  byId("recent").children[12]?.remove();
  const delays = streams.get(chosen).onsets.map((each) => each.delay).sort((a, b) => a - b);
  byId("delay").textContent = `${delays[delays.length >> 1]} ms`;
}

const decoded = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

const show = {
  labels(news) {
    if (shownLabels === (shownLabels = JSON.stringify(news.labels))) return;
    labels.show(news.labels, news.pitches);
    rolls.show(news.labels, news.pitches);
    if (streams.get(chosen).tuning) show.tuning(streams.get(chosen).tuning);
  },
  status(news) {
    const paused = streams.get(chosen).tuning?.values.paused;
    showState(news.clipping ? "clipping" : paused && news.state === "listening" ? "paused" : news.state);
    showLevel(news.level);
    byId("decibels").textContent = `${Math.round(news.level)} dB`;
    byId("load").textContent = `${Math.round(100 * news.load)} %`;
    byId("dropped").textContent = news.dropped;
  },
  tuning({ values }) {
    byId("dictionary").textContent = values.name;
    setSlider(byId("sensitivity"), values.sensitivity);
    byId("wait").max = Math.max(values.longest_wait_ms, values.wait_ms);
    setSlider(byId("wait"), values.wait_ms);
    byId("sensitivity-shown").value = values.sensitivity.toFixed(2);
    byId("wait-shown").value = `${values.wait_ms} ms`;
    byId("pause").ariaPressed = String(values.paused);
    if (shownLabels) labels.tune(values);
  },
  activations(news) {
    showLevel(Math.max(news.level, level - 1));
    if (!shownLabels || document.hidden) return;
    const values = decoded(news.values);
    rolls.add(decoded(news.spectrum), values);
    labels.glow(values);
  },
  onset(news) {
    showRecent(news);
    if (!shownLabels) return;
    labels.light(news.slot, true);
    rolls.mark(news.slot);
  },
  offset: (news) => shownLabels && labels.light(news.slot, false),
  earlier: showRecent,
  teaching: showTeaching,
};

function choose(name) {
  [chosen, shownLabels] = [name, null];
  const known = streams.get(name);
  for (const [own, { tab }] of streams) tab.ariaPressed = String(own === name);
  byId("recent").replaceChildren();
  byId("delay").textContent = "–";
  byId("record").ariaPressed = "false";
  showTeaching({ state: "idle", remark: "Name a sound, press Record, and play it a few times." });
  for (const kind of ["labels", "tuning", "status", "teaching"]) if (known[kind]) show[kind](known[kind]);
  known.onsets.forEach(showRecent);
  refreshHistory();
}

function hear(news) {
  if (news.kind === "notice") return news.is_problem && showNotice(news.text);
  if (!streams.has(news.stream)) {
    const tab = Object.assign(element("button", news.stream), { onclick: () => choose(news.stream) });
    streams.set(news.stream, { tab, onsets: [] });
    if (news.stream) byId("streams").append(tab);
    if (streams.size === 1 || news.stream === wanted) choose(news.stream);
  }
  const known = streams.get(news.stream);
  known[news.kind] = news;
  if (news.kind === "status") known.tab.classList.toggle("troubled", news.state !== "listening");
  if (news.kind === "onset" || news.kind === "earlier") known.onsets = [...known.onsets.slice(-19), news];
  if (news.stream === chosen) show[news.kind](news);
}

function refreshHistory() {
  if (streams.has(chosen)) showHistory(chosen, streams.get(chosen).labels?.labels ?? []);
}

// EventSource gives up after an error status and cannot see a dead network, so silence is what reconnects.
let wanted = null;
function connect() {
  const expect = (milliseconds) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => { showState("no daemon"); connect(); }, milliseconds);
  };
  feed?.close();
  feed = new EventSource("feed");
  feed.onopen = () => {
    wanted = chosen;
    streams.clear();
    byId("streams").replaceChildren();
  };
  feed.onmessage = (message) => { expect(SILENCE_MS); hear(JSON.parse(message.data)); };
  feed.onerror = () => { showState("no daemon"); showLevel(-120); expect(700); };
  expect(SILENCE_MS);
}

byId("sensitivity").oninput = (event) => command("sensitivity", Number(event.target.value));
byId("wait").oninput = (event) => command("wait", Number(event.target.value));
byId("pause").onclick = (event) => command("pause", event.target.ariaPressed === "true" ? 0 : 1);
byId("span").onchange = refreshHistory;
connectTeaching(command);
setInterval(refreshHistory, 3000);
history.replaceState(null, "", location.pathname); // the token is in a cookie now
connect();
