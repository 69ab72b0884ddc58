// The scrolling spectrogram, and the roll of levels over faint activations, with onsets marked. Each stream keeps its own ten seconds.

import { GAP, byId, colourOf, element, setChildren } from "./dom.js";

const COLUMNS = 500;
const STOPS = [[0, 0, 0], [30, 16, 80], [140, 40, 130], [240, 100, 90], [255, 240, 180]];
const SHOWN_RANGE = 150; // of 255 steps over 120 dB
const MOST_NAMED = 16, ROW_PIXELS = 8;

function heat(share) {
  const position = Math.max(0, Math.min(0.999, share)) * (STOPS.length - 1);
  const low = Math.floor(position);
  return STOPS[low].map((value, i) => value + (STOPS[low + 1][i] - value) * (position - low));
}

const ring = (height) => Object.assign(element("canvas"), { width: COLUMNS, height: Math.max(1, height) }).getContext("2d");

export class Rolls {
  column = 0; // the newest; the pictures are rings
  columns = 0;
  loudest = 150;
  spectra = ring(1);

  setLabels(labels, pitches) {
    if (JSON.stringify(labels) === JSON.stringify(this.labels)) return;
    this.order = labels.map((_, slot) => slot).sort((a, b) => (pitches[b] ?? -1) - (pitches[a] ?? -1));
    this.rows = labels.map((_, slot) => this.order.indexOf(slot));
    this.colours = labels.map((_, slot) => colourOf(pitches[slot] === null ? slot : 0));
    Object.assign(this, { labels, pitches, strongest: 100, roll: ring(labels.length), struck: new Map(), changed: true });
  }

  // Both pictures follow the level, so that a quiet microphone is as legible as a loud one.
  add(spectrum, values, levels) {
    if (!this.labels) return;
    this.column = ++this.columns % COLUMNS;
    this.changed = true;
    if (this.spectra.canvas.height !== spectrum.length) this.spectra = ring(spectrum.length);
    this.loudest = Math.max(this.loudest - 0.02, 150, ...spectrum);
    const column = new ImageData(1, spectrum.length);
    spectrum.forEach((value, band) => {
      column.data.set([...heat(1 + (value - this.loudest) / SHOWN_RANGE), 255], 4 * (spectrum.length - 1 - band));
    });
    this.spectra.putImageData(column, this.column, 0);

    this.strongest = Math.max(this.strongest - 0.05, 40, ...values);
    this.roll.clearRect(this.column, 0, 1, this.labels.length);
    values.forEach((value, slot) => value && this.paint(slot, this.colours[slot], 0.35 * (value / this.strongest) ** 1.4));
    levels.forEach((level, slot) => level && this.paint(slot, this.colours[slot], Math.sqrt(level / 255)));
  }

  mark(slot) {
    if (!this.labels) return;
    this.paint(slot, "#fff", 1);
    this.struck.set(this.rows[slot], this.columns);
  }

  paint(slot, fillStyle, globalAlpha) {
    Object.assign(this.roll, { fillStyle, globalAlpha }).fillRect(this.column, this.rows[slot], 1, 1);
  }

  // Of many notes, only the octaves that are being played are shown, which leaves their rows taller.
  shownRows() {
    const count = this.labels.length;
    const rows = [...this.struck].filter(([, when]) => when > this.columns - 3 * COLUMNS).map(([row]) => row);
    if (count <= 36 || !rows.length || this.pitches.includes(null)) return [0, count];
    const first = Math.max(0, Math.min(count - 36, 12 * Math.floor((Math.min(...rows) - 2) / 12)));
    return [first, Math.min(count, Math.max(first + 36, 12 * Math.ceil((Math.max(...rows) + 3) / 12)))];
  }

  unroll(source, top, rows, target, rowPixels) {
    const context = Object.assign(target, { width: COLUMNS, height: Math.max(1, rows) * rowPixels }).getContext("2d");
    context.imageSmoothingEnabled = false;
    for (const left of [-this.column - 1, COLUMNS - this.column - 1]) {
      context.drawImage(source.canvas, 0, top, COLUMNS, Math.max(1, rows), left, 0, COLUMNS, target.height);
    }
    return context;
  }

  draw(anew = false) {
    if (!this.labels || !(this.changed || anew)) return;
    this.changed = false;
    this.unroll(this.spectra, 0, this.spectra.canvas.height, byId("spectrogram"), 1);
    const [first, end] = this.shownRows();
    const slots = this.order.slice(first, end), few = slots.length <= MOST_NAMED;
    const context = this.unroll(this.roll, first, slots.length, byId("roll"), few ? 4 * ROW_PIXELS : ROW_PIXELS);
    const height = context.canvas.height / slots.length;
    const isNamed = (slot) => this.labels[slot] !== GAP && (few || (this.pitches[slot] ?? 1) % 12 === 0);
    context.fillStyle = "#ffffff30";
    slots.forEach((slot, row) => (few || isNamed(slot)) && context.fillRect(0, (row + 1) * height - 1, COLUMNS, few ? 1 : 2));
    byId("roll").style.setProperty("--rows", Math.min(this.labels.length * (few ? 4 : 1), 100));
    const names = slots.flatMap((slot, row) => (isNamed(slot) ? [[this.labels[slot], (100 * (row + 0.5)) / slots.length]] : []));
    setChildren(byId("rows"), names, () => names.map(([label, top]) => {
      const name = element("span", label);
      name.style.top = `clamp(.6rem, ${top}%, 100% - .6rem)`;
      return name;
    }));
  }
}
