// A keyboard for the labels that are pitches, and a pad for each of the others. One of them is the chosen sound.

import { command } from "./daemon.js";
import { GAP, button, byId, colourOf, element, named, setChildren, setText } from "./dom.js";
import { showSound, showSoundValues } from "./sound.js";

const LEAST_LIT_MS = 180; // a hit is over before anybody could see it
const isBlack = (pitch) => [1, 3, 6, 8, 10].includes(pitch % 12);

export class Labels {
  pads = new Map();
  keys = new Map();
  labels = [];
  chosen = -1;

  constructor() {
    byId("add").onclick = () => {
      this.choose(-1);
      byId("name").focus();
    };
  }

  reset() {
    this.drawn = null;
  }

  show(state) {
    this.state = state;
    const facts = JSON.stringify([state.labels, state.pitches]);
    if (facts !== this.drawn) this.draw(state);
    this.drawn = facts;
    this.showValues();
    const leftOut = state.kit.left_out;
    byId("left-out").hidden = !leftOut.length;
    setChildren(byId("left-out").lastChild, leftOut, () =>
      leftOut.map((label) => button(`+ ${label}`, `Bring back ${label}`, () => command("teach/restore", label))));
  }

  // The sound whose name is in the field becomes the chosen one, since it has just been taught or renamed.
  // Otherwise the chosen one stays, also under another name.
  draw({ labels, pitches }) {
    const typed = byId("name").value.trim();
    const before = this.labels[this.chosen];
    const isRenamed = this.drawn && labels[this.chosen] !== GAP && this.chosen < labels.length && !this.labels.includes(labels[this.chosen]);
    Object.assign(this, { labels, pads: new Map(), keys: new Map() });
    labels.forEach((label, slot) => {
      if (pitches[slot] === null && label !== GAP) this.pads.set(slot, this.pad(slot));
    });
    byId("pads").replaceChildren(...this.pads.values(), byId("add"));
    byId("empty").hidden = labels.length > 0;
    this.keyboard(pitches);
    const slot = labels.findIndex((label) => label !== GAP && label.toLowerCase() === typed.toLowerCase());
    const kept = labels.includes(before) ? labels.indexOf(before) : isRenamed ? this.chosen : -1;
    this.choose(slot < 0 ? kept : slot);
    if (slot < 0 && (kept < 0 || typed !== before)) byId("name").value = typed;
  }

  pad(slot) {
    const pad = Object.assign(element("button", "", "pad"), { onclick: () => this.choose(slot) });
    pad.style.setProperty("--colour", colourOf(slot));
    pad.append(named(this.labels[slot]), element("small", `OSC ${slot}`));
    pad.lastChild.append(element("span", "", "midi"));
    return pad;
  }

  keyboard(pitches) {
    const known = pitches.filter((pitch) => pitch !== null);
    const keyboard = byId("keyboard");
    keyboard.hidden = !known.length;
    keyboard.replaceChildren();
    if (!known.length) return;
    let [low, high] = [Math.min(...known), Math.max(...known)];
    [low, high] = [low - isBlack(low), high + isBlack(high)];
    const all = Array.from({ length: high - low + 1 }, (_, i) => low + i);
    const width = 100 / all.filter((pitch) => !isBlack(pitch)).length;
    let whites = 0;
    for (const pitch of all) {
      const slot = pitches.indexOf(pitch);
      const key = element("button", "", isBlack(pitch) ? "key black" : pitch % 12 ? "key" : "key octave");
      key.append(element("span", this.labels[slot] ?? ""));
      key.style.left = `${(isBlack(pitch) ? whites - 0.32 : whites++) * width}%`;
      key.style.width = `${(isBlack(pitch) ? 0.64 : 1) * width}%`;
      Object.assign(key, { disabled: slot < 0, tabIndex: -1, title: this.labels[slot] ?? "", ariaLabel: this.labels[slot] ?? "no note", onclick: () => this.choose(slot) });
      if (slot >= 0) this.keys.set(slot, key);
      keyboard.append(key);
    }
    // The keyboard is one stop for Tab; the arrows move within it.
    const slots = [...this.keys.keys()];
    keyboard.onkeydown = (event) => {
      const from = slots.findIndex((slot) => this.keys.get(slot) === event.target);
      const next = slots[from + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? NaN)];
      if (next === undefined) return;
      this.choose(next);
      this.keys.get(next).focus();
    };
  }

  choose(slot) {
    this.chosen = slot;
    const stop = this.keys.has(slot) ? slot : [...this.keys.keys()][this.keys.size >> 1];
    for (const [other, key] of this.keys) {
      key.classList.toggle("chosen", other === slot);
      key.tabIndex = other === stop ? 0 : -1;
    }
    for (const [other, pad] of [...this.pads, [-1, byId("add")]]) pad.ariaPressed = String(other === slot);
    showSound(this.labels[slot], slot);
    if (this.state) this.showValues();
  }

  showValues() {
    const { values, keys } = this.state;
    const keyOf = (slot) => keys.find(([name]) => name === this.labels[slot]) ?? [];
    for (const [slot, shown] of [...this.pads, ...this.keys]) {
      shown.classList.toggle("muted", values.muted.includes(this.labels[slot]));
    }
    for (const [slot, pad] of this.pads) setText(pad.querySelector(".midi"), `, MIDI ${keyOf(slot)[1] ?? "none"}`);
    if (this.chosen >= 0) showSoundValues(this.state, keyOf(this.chosen));
  }

  light(slot, on) {
    const shown = this.pads.get(slot) ?? this.keys.get(slot);
    if (!shown) return;
    clearTimeout(shown.darkening);
    if (on) {
      shown.litAt = performance.now();
      shown.classList.add("on");
    } else {
      shown.darkening = setTimeout(() => shown.classList.remove("on"), shown.litAt + LEAST_LIT_MS - performance.now());
    }
  }

  darken() {
    for (const slot of this.labels.keys()) this.light(slot, false);
    this.showLevels([]);
  }

  showLevels(values) {
    for (const [slot, pad] of this.pads) pad.style.setProperty("--level", ((values[slot] ?? 0) / 255).toFixed(2));
  }
}
