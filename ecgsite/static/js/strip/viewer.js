// The strip viewer: fetches the window on show, and keeps its view in the URL.

import { recall, remember, switcher } from "../view.js";
import { drawOverview } from "./overview.js";
import { MARGIN_MM, PX_PER_MM, drawPaper } from "./paper.js";
import { elapsed } from "./svg.js";

const MAX_WINDOW_S = 60;

const strip = document.querySelector(".strip");
const paper = strip.querySelector(".paper");
const overview = strip.querySelector(".overview");
const notice = strip.querySelector(".notice");
const duration = Number(strip.dataset.duration);
const view = {
  t: Number(recall("t")) || 0,
  beat: Number(recall("beat")) || null,
  calibrated: "calibrated" in strip.dataset,
};
let moveFrame = () => {};
let pending;

async function load(url, parameters, signal) {
  const response = await fetch(`${url}?${new URLSearchParams(parameters)}`, { signal });
  const data = await response.json();
  if (data.error) throw new RangeError(data.error);
  return data;
}

function complain(error) {
  if (error.name === "AbortError") return;
  const stated = error instanceof RangeError;
  notice.textContent = stated ? error.message : "The strip could not be loaded; reload the page.";
  notice.hidden = false;
}

async function show(start = view.t) {
  view.seconds = Math.min((paper.clientWidth / PX_PER_MM - MARGIN_MM) / view.speed, MAX_WINDOW_S);
  // Starting on a heavy line keeps whole seconds on heavy lines too.
  const box = 5 / Math.min(view.speed, 25);
  const last = Math.max(Math.ceil((duration - view.seconds) / box), 0);
  view.t = Number((Math.min(Math.max(Math.round(start / box), 0), last) * box).toFixed(1));
  const stop = Math.min(view.t + view.seconds, duration);
  strip.querySelector("output").value = `${elapsed(view.t, 1)} – ${elapsed(stop, 1)} of ${elapsed(duration)}`;
  strip.querySelector('[data-turn="-1"]').disabled = view.t === 0;
  strip.querySelector('[data-turn="1"]').disabled = stop >= duration;
  moveFrame(view.t / duration, (stop - view.t) / duration);

  pending?.abort();
  pending = new AbortController();
  try {
    const data = await load(strip.dataset.window, { t: view.t, seconds: view.seconds }, pending.signal);
    drawPaper(paper, data, view);
    paper.dataset.t = view.t;
    notice.hidden = true;
  } catch (error) {
    complain(error);
  }
}

function go(start) {
  show(start);
  remember("t", view.t);
}

const turn = (pages) => go(view.t + pages * Math.max(Math.floor(view.seconds), 0.4));

export function showBeat(seconds) {
  view.beat = seconds;
  remember("beat", seconds);
  go(seconds - view.seconds / 2);
  paper.focus({ preventScroll: true });
  strip.scrollIntoView({ block: "center" });
}

function change(name, value) {
  view[name] = value;
  show();
}

for (const select of strip.querySelectorAll("select[data-view]")) {
  const name = select.dataset.view;
  if ([...select.options].some((option) => option.value === recall(name))) select.value = recall(name);
  view[name] = Number(select.value);
  select.addEventListener("change", () => {
    remember(name, select.value);
    change(name, Number(select.value));
  });
}
for (const group of strip.querySelectorAll(".tabs[data-view]")) {
  const name = group.dataset.view;
  view[name] = switcher(group, name, (value) => change(name, value));
}
for (const button of strip.querySelectorAll("[data-turn]")) {
  button.addEventListener("click", () => turn(Number(button.dataset.turn)));
}

const KEYS = {
  ArrowLeft: () => go(view.t - 1),
  ArrowRight: () => go(view.t + 1),
  PageUp: () => turn(-1),
  PageDown: () => turn(1),
  Home: () => go(0),
  End: () => go(duration),
};
paper.addEventListener("keydown", (event) => {
  if (!(event.key in KEYS) || event.altKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
});
overview.addEventListener("click", (event) => {
  const { left, width } = overview.getBoundingClientRect();
  go(((event.clientX - left) / width) * duration - view.seconds / 2);
});

let width;
new ResizeObserver(() => {
  if (width === strip.clientWidth) return;
  width = strip.clientWidth;
  show();
}).observe(strip);

load(strip.dataset.overview, { columns: Math.round(strip.clientWidth) }).then((data) => {
  moveFrame = drawOverview(overview, data);
  moveFrame(view.t / duration, Math.min(view.seconds / duration, 1));
}, complain);
