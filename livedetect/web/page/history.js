// The History: was all well, and what happened? This asks the daemon, and shows the answers together or not at all.

import { request } from "./daemon.js";
import { UNKNOWN, byId, element, named, setChildren, setText } from "./dom.js";
import { addEvents, isListInUse, listedCount, listing, showEvents, showMarks } from "./history-list.js";
import { countOf, minutesIn, showPicture, whenPicked } from "./history-picture.js";
import { KINDS, counted, dayAfter, dayText, figure, hourText, lengthText, nameOf, spanText, verdictOf } from "./history-words.js";

const POLL_MS = 1500, POLL_SHARE = 0.1; // of the time, at most, it keeps the daemon busy
const LISTED = 20, MORE = 50, FEW_TROUBLES = 5;
const SPANS = { day: 1, week: 7, month: 30 };
const filters = byId("filters");
let room = null, pick = { day: "", hour: "" }, troubleCount = FEW_TROUBLES;
let shown = null; // the last answers that came, with what was asked
let today = "", asked = 0, timer, isStale = false;

const ask = (route, query) => request(`${route}?${new URLSearchParams(query)}`).then((response) => response.json());

function wanted() {
  const period = { ...Object.fromEntries(new FormData(filters)), stream: room };
  if (period.day === today) period.day = ""; // so that it goes on past midnight
  const events = { ...period, ...(pick.day && { span: "day", ...pick }), order: byId("order").value };
  return { period, events, pick };
}

function isPicked(trouble, { day, hour }) {
  const minutes = day && minutesIn(trouble, day);
  return !day || (minutes && (hour === "" || (minutes[0] < 60 * hour + 60 && minutes[1] >= 60 * hour)));
}

function troubleRow(trouble) {
  const { kind, text, start, seconds } = trouble, made = element("button");
  made.append(Object.assign(element("i", "", kind), { role: "img", ariaLabel: KINDS[kind] }));
  made.append(element("time", `${spanText(trouble)}, ${lengthText(seconds)}`), element("span", text));
  const isBefore = start < shown.facts.days[0].day;
  made.onclick = () => choose(isBefore ? shown.facts.days[0].day : start.slice(0, 10), isBefore ? "0" : String(Number(start.slice(11, 13))));
  const item = element("li");
  item.append(made);
  return item;
}

function totalChip([label, count], chosen) {
  const chip = Object.assign(element("button"), { ariaPressed: String(label === chosen) });
  chip.append(Object.assign(named(nameOf(label)), { className: label === UNKNOWN ? "unknown" : "" }), element("span", figure(count)));
  chip.onclick = () => {
    filters.label.value = label === chosen ? "" : label;
    load(true);
  };
  return chip;
}

function totalsOf(hours) {
  const totals = new Map();
  for (const counts of hours) for (const [label, count] of Object.entries(counts)) totals.set(label, count + (totals.get(label) ?? 0));
  return [...totals].sort(([a, first], [b, second]) => (a === UNKNOWN) - (b === UNKNOWN) || second - first);
}

function setOptions(select, options, value) {
  setChildren(select, options, () => options.map(([own, text]) => new Option(text, own)));
  select.value = value;
}

function showPeriod({ facts, kit, period }) {
  setText(byId("history-room"), period.stream && `of ${period.stream}`);
  setOptions(filters.stream, [...new Set([...facts.rooms, period.stream])].map((name) => [name, name || "the room with no name"]), room);
  filters.stream.hidden = filters.stream.length < 2;
  const heard = totalsOf(facts.days.flatMap(({ hours }) => hours)).map(([label]) => label);
  const labels = [...new Set([...kit.labels, ...heard, filters.label.value, UNKNOWN])].filter(Boolean);
  setOptions(filters.label, [["", "all sounds"], ...labels.map((label) => [label, nameOf(label)])], filters.label.value);
  for (const [bound, day] of [["min", facts.first], ["max", facts.last]]) if (filters.day[bound] !== day) filters.day[bound] = day;
  if (!period.day && filters.day !== document.activeElement) filters.day.value = today = facts.last;
  setText(byId("verdict"), verdictOf(facts));
  byId("verdict").dataset.well = facts.watched ? !facts.troubles.length : "";
  byId("no-history").hidden = facts.has_history;
  byId("legend").hidden = filters.confidence.hidden = byId("order").hidden = !facts.has_history;
  byId("no-clips").hidden = facts.has_clips;
}

function showPicked({ facts, period, pick: { day, hour } }) {
  const days = facts.days.filter((each) => !day || each.day === day), [first, last] = [days[0].day, days.at(-1).day];
  const hours = hour === "" ? "" : `, ${hourText(hour)} to ${hourText(Number(hour) + 1)}`;
  setText(byId("picked-time"), `${first === last ? "" : `${dayText(first)} to `}${dayText(last)} ${last.slice(0, 4)}${hours}`);
  byId("hour").hidden = days.length > 1;
  byId("hour").value = hour;
  byId("unpick").hidden = !day || facts.days.length === 1;
  const troubles = facts.troubles.filter((trouble) => isPicked(trouble, { day, hour }));
  setChildren(byId("troubles"), troubles.slice(0, troubleCount), (some) => some.map(troubleRow));
  byId("more-troubles").hidden = troubles.length <= troubleCount;
  setText(byId("more-troubles"), `${figure(troubles.length - troubleCount)} more went wrong`);
  const counts = days.flatMap((each) => (hour === "" ? each.hours : [each.hours[hour]]));
  setChildren(byId("totals"), [totalsOf(counts), period.label], ([totals]) => totals.map((total) => totalChip(total, period.label)));
  showTotal(counts.reduce((sum, ofHour) => sum + countOf(ofHour, period.label), 0));
}

// `pictured` is the picture's count. Where the list has other things than that, it says so.
function showTotal(pictured) {
  const { total, ignored, unknown } = shown.list, { has_history } = shown.facts;
  const others = [ignored && `${figure(ignored)} ignored`, unknown && `${figure(unknown)} unknown`].filter(Boolean);
  const isOnlyKept = !has_history || shown.period.label === UNKNOWN;
  const what = shown.period.label === UNKNOWN ? counted(pictured, "unknown sound") : counted(pictured, "event");
  const whole = isOnlyKept ? `${what}, and ${counted(total, "kept sound")}` : [counted(total - ignored - unknown, "event"), ...others].join(" and ");
  setText(byId("total"), `${whole}${listedCount() < total ? `; ${figure(listedCount())} shown` : ""}`);
  byId("more").hidden = !shown.next;
}

function show() {
  // What stands above the list may grow, and must not push it from under the hand.
  const top = byId("excerpts").getBoundingClientRect().top;
  showPeriod(shown);
  showPicture(shown.facts, shown.period.label, shown.pick);
  showPicked(shown);
  if (isListInUse() && top < innerHeight) scrollBy(0, byId("excerpts").getBoundingClientRect().top - top);
}

function showProblem(text) {
  const top = byId("excerpts").getBoundingClientRect().top;
  byId("history-problem").hidden = !text;
  setText(byId("history-problem"), text && `${text}${shown ? " What is shown is from before." : ""}`);
  if (isListInUse() && top < innerHeight) scrollBy(0, byId("excerpts").getBoundingClientRect().top - top);
}

// `anew` is for what the user has asked for. Otherwise the list is left alone while it is in use.
async function load(anew = false) {
  const number = ++asked, began = performance.now(), query = wanted();
  isStale ||= anew;
  clearTimeout(timer);
  try {
    if (filters.day.validity.badInput) throw new Error("That date is not whole.");
    const facts = await ask("days", query.period);
    const [list, kit] = await Promise.all([ask("list", { ...query.events, count: LISTED }), ask("marks", { stream: room })]);
    if (number !== asked) return;
    if (query.pick.day && !facts.days.some(({ day }) => day === query.pick.day)) return choose("", ""); // midnight has passed
    showMarks(kit);
    const isReplaced = isStale || !isListInUse();
    if (isReplaced) showEvents(list.events, room);
    if (isStale) [listing.touched, byId("excerpts").scrollTop] = [false, 0];
    shown = { ...query, facts, kit, list, next: isReplaced ? list.next : shown.next, listedTotal: isReplaced ? list.total : shown.listedTotal };
    isStale = false;
    setText(byId("newer"), list.total > shown.listedTotal ? `${figure(list.total - shown.listedTotal)} new` : "Refresh");
    showProblem("");
    show();
  } catch (error) {
    if (number !== asked) return;
    showProblem(error.message);
  }
  timer = setTimeout(poll, Math.min(15000, Math.max(POLL_MS, (performance.now() - began) / POLL_SHARE)));
}

function poll() {
  if (document.hidden) timer = setTimeout(poll, POLL_MS);
  else load();
}

function choose(day, hour) {
  pick = { day, hour };
  troubleCount = FEW_TROUBLES;
  listing.touched = false;
  load(true);
}

function turn(direction) {
  if (!shown) return;
  const { days, first, last } = shown.facts, day = dayAfter(days.at(-1).day, direction * SPANS[filters.span.value]);
  filters.day.value = day >= last ? "" : day < first ? first : day;
  choose("", "");
}

// A page that has only reconnected keeps its list.
let followed = null;
export function showHistory(stream) {
  if (stream === followed) return load();
  room = followed = stream;
  filters.label.value = "";
  choose("", "");
}

filters.onsubmit = (event) => event.preventDefault();
filters.onchange = ({ target }) => {
  if (target === filters.stream) room = target.value;
  if (target === filters.day || target === filters.span) choose("", "");
  else load(true);
};
whenPicked((day, hour) => (day === pick.day && hour === pick.hour ? choose("", "") : choose(day, hour)));
byId("hour").append(...Array.from({ length: 24 }, (_, hour) => new Option(hourText(hour), hour)));
byId("hour").onchange = ({ target }) => choose(pick.day || shown.facts.days[0].day, target.value);
byId("unpick").onclick = () => choose("", "");
byId("earlier").onclick = () => turn(-1);
byId("later").onclick = () => turn(1);
byId("order").onchange = byId("newer").onclick = () => load(true);
byId("more-troubles").onclick = () => {
  troubleCount += MORE;
  showPicked(shown);
};
byId("more").onclick = async () => {
  listing.touched = true;
  const { events, next } = shown;
  try {
    const more = await ask("list", { ...events, count: Math.min(1000, Math.max(MORE, listedCount())), after: next });
    if (shown.next !== next || JSON.stringify(shown.events) !== JSON.stringify(events)) return;
    addEvents(more.events, events.stream);
    shown.next = more.next;
    showPicked(shown);
  } catch (error) {
    showProblem(error.message);
  }
};
listing.marked = async () => {
  await ask("marks", { stream: shown.period.stream }).then(showMarks, (error) => showProblem(error.message));
  load();
};
