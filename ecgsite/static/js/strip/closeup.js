// One beat on standard paper, 25 mm/s and 10 mm/mV, magnified until it fills its frame.

import { keepDrawn } from "../layout.js";
import { between, blankPaper, drawTraces, drawWaves, levels } from "./paper.js";
import { add } from "./svg.js";

const SPEED = 25;
const MM_PER_UV = 0.01;
const SEEN_S = [-0.32, 0.56];
const MARKS_PX = 36;
const PADDING_PX = 12;

// `alike` are windows drawn elsewhere at the same scale. `more` may draw on top.
export function closeUp(svg, data, time_s, { alike = [data], focus = false, more } = {}) {
  const [from_s, to_s] = SEEN_S.map((offset) => time_s + offset);
  const [low, , high] = levels(alike.flatMap((one) => between(one, from_s, to_s)));
  const beat = data.beats?.find((one) => Math.abs(one.time_s - time_s) < 0.15);

  keepDrawn(svg, () => {
    if (!svg.clientWidth) return;
    const heightPx = Number.parseFloat(getComputedStyle(svg).getPropertyValue("--height"));
    const roomPx = heightPx - 2 * PADDING_PX - (beat ? MARKS_PX : 0);
    const pxPerMm = Math.min(svg.clientWidth / ((to_s - from_s) * SPEED), roomPx / Math.max((high - low) * MM_PER_UV, 8));
    const height = heightPx / pxPerMm;
    const width = blankPaper(svg, height, pxPerMm);
    const x = (s) => width / 2 + (s - (from_s + to_s) / 2) * SPEED;
    const y = (uv) => (PADDING_PX + roomPx / 2) / pxPerMm - (uv - (low + high) / 2) * MM_PER_UV;
    if (focus) add(svg, "rect", { class: "focus", x: x(time_s - 0.28), width: 0.76 * SPEED, height });
    more?.(svg, x, y);
    drawTraces(svg, data.traces, data, x, y);
    if (beat) drawWaves(svg, [beat], Object.keys(data.traces), x, height - (MARKS_PX + 2) / pxPerMm, 11 / pxPerMm);
  });
}
