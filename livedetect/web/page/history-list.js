// The History's list of events, to hear and to mark. A row is made once and then stays where it is, marked or not.

import { play, request } from "./daemon.js";
import { BACKGROUND, button, byId, element, named, setText } from "./dom.js";
import { dayText } from "./history-words.js";

const MARK_MS = 70000; // a little longer than the daemon waits for the kit
const list = byId("excerpts");
let rows = new Map(), kit = { marks: {}, labels: [], names: {} };

// `touched` is set once the user has begun to work in the list. `marked` resolves when the marks have been read again.
export const listing = { touched: false, marked: async () => {} };
export const isListInUse = () => listing.touched || list.matches(":hover, :focus-within");
export const listedCount = () => rows.size;
for (const type of ["pointerdown", "keydown", "wheel"]) list.addEventListener(type, () => (listing.touched = true), { passive: true });

class Row {
  constructor(event, stream) {
    Object.assign(this, { event, stream, isWaiting: false, item: element("li") });
    const { when, confidence, duration, has_sound } = event, key = encodeURIComponent(event.key);
    this.name = named("");
    this.name.classList.toggle("unknown", !event.label);
    this.verdict = Object.assign(element("em"), { ariaLive: "polite" });
    const facts = [duration != null && `${duration.toFixed(duration < 1 ? 2 : 1)} s`, confidence != null && `${Math.round(100 * confidence)} % sure`];
    const time = Object.assign(element("time", `${dayText(when.slice(0, 10))} ${when.slice(11, 19)}`), { title: when });
    const words = element("div", "", "words");
    words.append(this.name, this.verdict, time, element("small", facts.filter(Boolean).join(", ")));
    if (has_sound) {
      this.item.append(button("▶", `Hear ${this.heard || "unknown"}`, () => play(`sounds/${key}`)));
      this.item.append(Object.assign(new Image(128, 48), { loading: "lazy", alt: `Spectrogram of ${this.heard || "unknown"}`, src: `spectrograms/${key}` }));
    }
    this.item.append(words);
    if (has_sound || event.mark) this.item.append(this.controls());
    this.show();
  }

  get heard() {
    return Object.hasOwn(kit.names, this.event.label) ? kit.names[this.event.label] : this.event.label;
  }

  get mark() {
    return kit.marks[this.event.key] ?? "";
  }

  controls() {
    this.choice = Object.assign(element("select"), { onchange: () => this.show() });
    this.confirm = button("", "", () => (this.choice.value || this.heard ? this.send(this.choice.value || this.heard) : this.choice.focus()));
    this.ignore = button("Ignore", "", () => this.send(BACKGROUND));
    this.takeBack = button("Unmark", "", () => this.send(""));
    const line = element("div", "", "verdicts");
    line.append(this.choice, this.confirm, this.ignore, this.takeBack);
    return line;
  }

  async send(label) {
    listing.touched = true;
    if (this.isWaiting || label === this.mark) return;
    this.isWaiting = true;
    this.show();
    const body = JSON.stringify({ stream: this.stream, verb: "mark", arguments: [this.event.key, label] });
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body, signal: AbortSignal.timeout(MARK_MS) };
    const refusal = await request("command", options).then(() => "", (error) => error.message);
    await listing.marked();
    Object.assign(this, { isWaiting: false, refusal, markThen: this.mark });
    if (!label) this.choice.value = "";
    this.show();
  }

  show() {
    const { heard, mark, choice } = this, name = heard || "unknown";
    setText(this.name, (this.name.title = name));
    const verdict = !mark ? "" : mark === heard ? "right" : mark === BACKGROUND ? "ignored" : `was ${mark}`;
    setText(this.verdict, this.isWaiting ? "marking…" : verdict);
    this.verdict.title = verdict;
    this.item.querySelector(".refusal")?.remove();
    if (this.refusal && !this.isWaiting && mark === this.markThen) this.item.append(element("p", `Not marked. ${this.refusal}`, "refusal"));
    if (!choice) return;
    const others = kit.labels.filter((label) => label !== heard), chosen = choice.value;
    if (this.others !== (this.others = JSON.stringify(others))) {
      choice.replaceChildren(new Option("It was…", ""), ...others.map((label) => new Option(label, label, false, label === chosen)));
    }
    const text = choice.value || !heard ? "Set" : "Right";
    choice.ariaLabel = `What ${name} really was`;
    setText(this.confirm, text);
    Object.assign(this.confirm, { ariaLabel: `${text}: ${choice.value || name}`, ariaPressed: String(Boolean(mark) && mark === (choice.value || heard)) });
    Object.assign(this.ignore, { ariaLabel: `Ignore: ${name}`, ariaPressed: String(mark === BACKGROUND) });
    Object.assign(this.takeBack, { ariaLabel: `Unmark: ${name}`, ariaDisabled: String(!mark) });
  }
}

export function showMarks(latest) {
  const isNews = JSON.stringify(latest) !== JSON.stringify(kit);
  kit = latest;
  if (isNews) for (const row of rows.values()) row.show();
  return isNews;
}

// Rows that are there already are kept, so that their pictures do not flicker.
export function showEvents(events, stream) {
  const kept = (event) => (rows.get(event.key)?.event.has_sound === event.has_sound && rows.get(event.key).event.duration === event.duration ? rows.get(event.key) : null);
  rows = new Map(events.map((event) => [event.key, kept(event) ?? new Row(event, stream)]));
  const items = [...rows.values()].map((row) => row.item);
  if (items.length !== list.children.length || items.some((item, index) => item !== list.children[index])) list.replaceChildren(...items);
}

export function addEvents(events, stream) {
  for (const event of events.filter(({ key }) => !rows.has(key))) {
    rows.set(event.key, new Row(event, stream));
    list.append(rows.get(event.key).item);
  }
}
