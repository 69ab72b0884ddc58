// The History: a picture of when things were heard, and a list of events to hear and mark.

import { ask, command, play } from "./daemon.js";
import { BACKGROUND, GAP, button, byId, clock, element, named, setChildren } from "./dom.js";

const LISTED = 20, PICTURE_MS = 5000;
const list = byId("excerpts"), filters = byId("filters");
let shown = [], labels = [], counted = [], touched = -Infinity, drawn = -Infinity, count = LISTED, asked = 0;
for (const type of ["pointermove", "pointerdown", "scroll"]) list.addEventListener(type, () => (touched = performance.now()));
filters.hour.append(...Array.from({ length: 24 }, (_, hour) => new Option(`${hour}:00`, hour)));

function verdicts({ key, label }, name) {
  const mark = (right) => {
    command("mark", key, right);
    touched = performance.now();
    show(shown.flatMap((event) => (event.key !== key ? [event] : "mark" in event ? [{ ...event, mark: right }] : [])));
  };
  const choice = Object.assign(element("select"), { ariaLabel: `What ${name} really was` });
  choice.append(new Option("It was…", ""), ...labels.filter((own) => own !== label).map((own) => new Option(own, own)));
  const confirm = button("Right", `Right: ${name}`, () => (choice.value || label ? mark(choice.value || label) : choice.focus()));
  const offer = () => {
    const text = choice.value || !label ? "Set" : "Right";
    Object.assign(confirm, { textContent: text, ariaLabel: `${text}: ${choice.value || name}` });
  };
  (choice.onchange = offer)();
  const line = element("div", "", "line");
  line.append(choice, confirm, button("Ignore", `Ignore: ${name}`, () => mark(BACKGROUND)));
  return line;
}

// `when` is in the time of the place where the daemon runs.
function row(event) {
  const { label, when, mark, confidence, duration } = event;
  const name = label || "unknown", key = encodeURIComponent(event.key), item = element("li", "", "line");
  if (event.has_sound) {
    item.append(button("▶", `Hear ${name}`, () => play(`sounds/${key}`)));
    item.append(Object.assign(new Image(128, 48), { loading: "lazy", alt: `Spectrogram of ${name}`, src: `spectrograms/${key}` }));
  }
  item.append(when ? Object.assign(element("time", when.slice(5, 19).replace("T", " ")), { title: when }) : clock(event.time));
  item.append(label ? named(label) : element("b", name, "unknown"));
  const facts = [duration != null && `${duration.toFixed(1)} s`, confidence != null && `${Math.round(100 * confidence)} % sure`];
  item.append(element("small", facts.filter(Boolean).join(", ")));
  if (mark) item.append(element("em", mark === label ? "right" : mark === BACKGROUND ? "ignored" : `was ${mark}`));
  else if (event.has_sound) item.append(verdicts(event, name));
  return item;
}

function show(events) {
  shown = events;
  setChildren(list, [shown, labels], () => shown.map(row));
  byId("more").hidden = filters.hidden || shown.length < count;
}

function pictureOf({ columns, rows }) {
  const line = (head, cells) => {
    const made = element("tr");
    made.append(Object.assign(element("th", head), { title: head, scope: "row" }), ...cells);
    return made;
  };
  const groundOf = ({ listening, deaf, seconds }) =>
    !seconds ? "to-come" : listening >= Math.max(deaf, seconds - listening - deaf) ? "listening" : 2 * deaf + listening >= seconds ? "deaf" : "absent";
  const cell = (label, most) => (events, index) => {
    const column = columns[index], made = element("td", events || "", groundOf(column));
    made.title = `${events} events; listened for ${Math.round(column.listening / 60)} min, deaf for ${Math.round(column.deaf / 60)} min`;
    if (events) made.style.setProperty("--share", 0.3 + 0.7 * Math.sqrt(events / most));
    made.onclick = () => choose({ label, span: "day", day: column.day, hour: column.hour ?? "" });
    return made;
  };
  const heads = columns.map(({ day, hour }) => Object.assign(element("th", hour ?? Number(day.slice(8))), { scope: "col" }));
  const lines = rows.map(([label, counts]) => line(label, counts.map(cell(label, Math.max(...counts)))));
  return [line("", heads), ...(lines.length ? lines : [line("no events", columns.map((_, index) => cell("", 1)(0, index)))])];
}

function choose(values) {
  for (const [name, value] of Object.entries(values)) filters[name].value = value;
  filters.hour.disabled = filters.span.value === "month";
  count = LISTED;
  showReview(labels, true);
}

async function showPicture(query) {
  drawn = performance.now();
  const picture = await ask("hours", query);
  filters.hidden = byId("pictured").hidden = !picture;
  byId("no-history").hidden = Boolean(picture);
  if (!picture || JSON.stringify(query) !== JSON.stringify(chosenQuery())) return;
  counted = picture.rows.map(([label]) => label);
  const isLonger = picture.columns.length > (byId("picture").rows[0]?.cells.length ?? 0);
  setChildren(byId("picture"), picture, pictureOf);
  if (isLonger) byId("picture").parentElement.scrollLeft = query.span === "month" ? 1e4 : 0; // the latest days
}

const chosenQuery = () => Object.fromEntries(new FormData(filters));

// The list stands still while it is in use.
export async function showReview(slots, anew = false) {
  labels = slots.filter((label) => label !== GAP);
  const query = chosenQuery(), chosen = filters.label.value;
  const isDue = anew || performance.now() > drawn + PICTURE_MS;
  if (isDue) await showPicture(query);
  setChildren(filters.label, [...new Set([...labels, ...counted, chosen])].filter(Boolean), (names) => [
    new Option("all sounds", ""), ...names.map((name) => new Option(name, name, false, name === chosen)),
  ]);
  if (filters.hidden && !byId("review").checked) return show([]);
  const inUse = () => !anew && shown.length && (performance.now() < touched + 5000 || list.matches(":has(:focus-visible, select:focus)"));
  if (inUse() || !(isDue || filters.hidden) || JSON.stringify(query) !== JSON.stringify(chosenQuery())) return;
  const number = ++asked, events = await ask("events", { ...query, count });
  if (events && number === asked && !inUse()) show(events);
}

filters.onchange = () => choose({});
filters.onsubmit = (event) => event.preventDefault();
byId("more").onclick = () => showReview(labels, (count += LISTED));
byId("review").onchange = (event) => command("review", Number(event.target.checked));
