// ECG paper, in millimetres. Boxes stay square and 1 mm wide: a wider window shows more time.

import { add, elapsed } from "./svg.js";

export const PX_PER_MM = 96 / 25.4;
// The calibration pulse stands in this margin.
export const MARGIN_MM = 10;
const BOX_MM = 5;
const HEAD_MM = 5;
const MARKS_MM = 10;
const MAX_LANE_MM = 120;

const upToBox = (mm) => Math.ceil(mm / BOX_MM) * BOX_MM;

// A lane is as tall as its traces need, with their usual level on a heavy line.
function fit(traces, gain, leastAbove, leastBelow) {
  const values = Float64Array.from(traces.flat().filter((value) => value !== null)).sort();
  const [low, level, high] = [0, values.length >> 1, values.length - 1].map((i) => values[i] ?? 0);
  const room = (uv, least) => Math.min(Math.max(upToBox((uv * gain) / 1000 + 1), least), MAX_LANE_MM / 2);
  return { level, above: room(high - level, leastAbove), below: room(level - low, leastBelow) };
}

function planLanes({ original, restored }, { gain, layout }) {
  const signal = fit([original, restored ?? []], gain, Math.max(upToBox(gain + 1), 20), 10);
  if (!restored) return [{ ...signal, traces: { original }, pulse: true }];
  const gap = original.map((uv, i) => (uv === null || restored[i] === null ? null : restored[i] - uv));
  const difference = { ...fit([gap], gain, 5, 5), level: 0, traces: { difference: gap }, label: "Difference" };
  if (layout === "overlay") {
    return [{ ...signal, traces: { restored, original }, pulse: true, marks: true }, difference];
  }
  return [
    { ...signal, traces: { original }, pulse: true, label: "Original" },
    { ...signal, traces: { restored }, pulse: true, label: "Reconstruction", marks: true },
    difference,
  ];
}

function drawGrid(svg, width, height) {
  const lines = { minor: "", major: "" };
  for (let x = 0; x <= width; x++) lines[x % BOX_MM ? "minor" : "major"] += `M${x} 0V${height}`;
  for (let y = 0; y <= height; y++) lines[y % BOX_MM ? "minor" : "major"] += `M0 ${y}H${width}`;
  for (const [name, d] of Object.entries(lines)) add(svg, "path", { class: name, d });
}

// The pen lifts over a gap.
function tracePath(values, xOf, yOf) {
  let pen = "M";
  let d = "";
  values.forEach((uv, index) => {
    if (uv !== null) d += `${pen}${xOf(index).toFixed(2)} ${yOf(uv).toFixed(2)}`;
    pen = uv === null ? "M" : "L";
  });
  return d;
}

// Two rows of brackets, from each wave's onset to its end: the original's above.
function drawWaves(svg, waves, x, top) {
  for (const [row, name] of ["original", "restored"].entries()) {
    const y = top + 4.5 + 2.5 * row;
    const d = waves[name].map((w) => `M${x(w.on_s)} ${y - 1.3}v1.3H${x(w.off_s)}v-1.3`).join("");
    add(svg, "path", { class: `marks ${name}`, d });
  }
  for (const { wave, on_s, off_s } of waves.original) {
    if (x(1) - x(0) >= 25) add(svg, "text", { class: "wave", x: x((on_s + off_s) / 2), y: top + 2.6 }, wave);
  }
}

function drawTimes(svg, { t, seconds, speed }, x, height) {
  const step = speed < 25 ? 2 : 1;
  for (let s = Math.ceil(t / step) * step; s < t + seconds - 8 / speed; s += step) {
    add(svg, "path", { class: "difference", d: `M${x(s)} ${height}v-3` });
    add(svg, "text", { x: x(s) + 0.8, y: height - 1.2 }, elapsed(s));
  }
}

export function drawPaper(svg, data, view) {
  const width = svg.clientWidth / PX_PER_MM;
  const lanes = planLanes(data.traces, view);
  const heightOf = (lane) => lane.above + lane.below + (lane.marks ? MARKS_MM : 0);
  const height = lanes.reduce((sum, lane) => sum + heightOf(lane), HEAD_MM + BOX_MM);
  const x = (s) => MARGIN_MM + (s - view.t) * view.speed;

  svg.replaceChildren();
  svg.style.height = `${height}mm`;
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  drawGrid(svg, width, height);
  // A nested viewport keeps all that moves with time out of the margin.
  const box = { x: MARGIN_MM, width: width - MARGIN_MM, height };
  const area = add(svg, "svg", { ...box, viewBox: `${box.x} 0 ${box.width} ${height}` });
  if (view.beat !== null) {
    add(area, "rect", { class: "focus", x: x(view.beat - 0.28), width: 0.76 * view.speed, height });
  }

  let top = HEAD_MM;
  for (const lane of lanes) {
    const zero = top + lane.above;
    const y = (uv) => zero - ((uv - lane.level) * view.gain) / 1000;
    const entries = Object.entries(lane.traces);
    for (const [index, [name, values]] of entries.entries()) {
      const d = tracePath(values, (i) => x(data.start_s + i / data.fs), y);
      // Overlaid, the lower trace is the wider, so that both show where they agree.
      const weight = entries.length > 1 ? ["wide", "thin"][index] : "";
      add(area, "path", { class: `trace ${name} ${weight}`, d });
    }
    if (lane.pulse && view.calibrated) {
      add(svg, "path", { class: "pulse", d: `M1 ${zero}h1.5v${-view.gain}h5v${view.gain}h1.5` });
    }
    if (lane.label) add(svg, "text", { x: 1, y: top + 3 }, lane.label);
    if (lane.marks) drawWaves(area, data.waves, x, zero + lane.below);
    top += heightOf(lane);
  }

  for (const { time_s, why } of data.outside ?? []) {
    add(add(area, "path", { class: "flag", d: `M${x(time_s) - 1.3} 1.5h2.6l-1.3 2.4z` }), "title", {}, why);
  }
  drawTimes(area, view, x, height);
}
