// The whole recording as its lowest and highest levels, so that no spike vanishes.

import { add } from "./svg.js";

const HEIGHT = 40;

// Returns a function that moves the frame round the part on show, given in shares of the whole.
export function drawOverview(svg, { low, high }) {
  const known = (values) => values.filter((value) => value !== null);
  const [bottom, top] = [Math.min(...known(low)), Math.max(...known(high))];
  const y = (uv) => HEIGHT - 2 - ((uv - bottom) / (top - bottom || 1)) * (HEIGHT - 4);
  const column = (uv, i) => (uv === null ? "" : `M${i + 0.5} ${y(uv) + 0.4}V${y(high[i]) - 0.4}`);

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${low.length} ${HEIGHT}`);
  add(svg, "path", { d: low.map(column).join("") });
  const frame = add(svg, "rect", { y: 0.5, height: HEIGHT - 1 });
  return (start, length) => {
    frame.setAttribute("x", start * low.length);
    frame.setAttribute("width", Math.max(length * low.length, 2));
  };
}
