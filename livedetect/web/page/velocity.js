// The chosen sound's velocity: its range and curve, drawn over the levels of its recent strokes.

import { chosen, command, showNotice } from "./daemon.js";
import { byId, colourOf, setValue } from "./dom.js";

const LOWEST_DB = -90, HIGHEST_DB = 6, MARK_DB = 12;
const KEPT_STROKES = 40, FEWEST_STROKES = 4, NARROWEST_FIT_DB = 12;
const strokes = new Map(); // the levels, by stream and label
const sliders = ["softest", "loudest", "curve"].map((name) => byId(`velocity-${name}`));
let label, slot = -1, range = null, fullDb = 0;

const keyOf = (stream, name) => JSON.stringify([stream, name]);
const levels = () => strokes.get(keyOf(chosen.name, label)) ?? [];
// The curve's slider is in octaves, so that a straight line is at its middle.
const setRange = () => [Number(sliders[0].value), Number(sliders[1].value), Number((2 ** sliders[2].value).toFixed(2))];

function velocityAt(level) {
  if (!range) return Math.min(1, 10 ** ((level - fullDb) / 40));
  const [softest, loudest, curve] = range;
  return Math.min(1, Math.max(0, (level - softest) / (loudest - softest))) ** curve;
}

function draw() {
  const canvas = byId("velocity-picture");
  if (!canvas.clientWidth) return;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  const x = (level) => (width * (level - LOWEST_DB)) / (HIGHEST_DB - LOWEST_DB);
  const y = (level) => 8 + (height - 30) * (1 - velocityAt(level));
  Object.assign(context, { font: "11px system-ui", textAlign: "center", fillStyle: "#9aa5b5", strokeStyle: "#eef1f5", lineWidth: 2 });
  for (let level = 0; level > LOWEST_DB; level -= MARK_DB) context.fillText(level || "0 dB", x(level), height - 4);
  context.fillText("127", 14, 14);
  context.beginPath();
  for (let level = LOWEST_DB; level <= HIGHEST_DB; level += 0.25) context.lineTo(x(level), y(level));
  context.stroke();
  context.fillStyle = colourOf(slot);
  levels().forEach((level, i, all) => {
    const isLatest = i === all.length - 1;
    context.globalAlpha = isLatest ? 1 : 0.6;
    context.fillRect(x(level) - 1, y(level), 2, height - 18 - y(level));
    context.beginPath();
    context.arc(x(level), y(level), isLatest ? 7 : 4, 0, 2 * Math.PI);
    context.fill();
  });
  const latest = levels().at(-1);
  byId("velocity-latest").value = latest === undefined ? "play it, soft and loud" : `${Math.round(latest)} dB gives ${Math.max(1, Math.round(127 * velocityAt(latest)))}`;
}

export function hearStroke({ stream, label: name, level }) {
  if (level == null) return;
  strokes.set(keyOf(stream, name), [...(strokes.get(keyOf(stream, name)) ?? []).slice(1 - KEPT_STROKES), level]);
  if (stream === chosen.name && name === label) draw();
}

export const forgetStrokes = () => strokes.clear();

// With no range, the sliders stand where one is much like the normal velocity.
export function showVelocity(values, name, itsSlot) {
  const ranges = new Map(Object.entries(values.velocity_ranges));
  [label, slot] = [name, itsSlot];
  range = ranges.get(label) ?? ranges.get("") ?? null;
  fullDb = new Map(Object.entries(values.full_velocity_db)).get(label) ?? 0;
  const [softest, loudest, curve] = range ?? [Math.round(fullDb) - 48, Math.round(fullDb), 2];
  [softest, loudest, Math.log2(curve)].forEach((value, i) => setValue(sliders[i], value));
  [`${softest} dB`, `${loudest} dB`, curve].forEach((text, i) => (sliders[i].previousElementSibling.value = range ? text : "normal"));
  draw();
}

// One end pushes the other along.
for (const slider of sliders) {
  slider.oninput = () => {
    const [softest, loudest, curve] = setRange();
    if (slider === sliders[0]) command("velocity", label, softest, Math.max(loudest, softest + 1), curve);
    else command("velocity", label, Math.min(softest, loudest - 1), loudest, curve);
  };
}
byId("velocity-fit").onclick = () => {
  if (levels().length < FEWEST_STROKES) return showNotice(`First play ${label} a few times, from your softest to your loudest.`);
  const loudest = Math.ceil(Math.max(...levels()));
  command("velocity", label, Math.min(Math.floor(Math.min(...levels())) - 3, loudest - NARROWEST_FIT_DB), loudest);
};
byId("velocity-all").onclick = () => {
  const wanted = range;
  command("velocity");
  if (wanted) command("velocity", ...wanted);
};
byId("velocity-normal").onclick = () => command("velocity", label);
byId("velocity").ontoggle = draw;
