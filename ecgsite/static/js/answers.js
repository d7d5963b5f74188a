// The answers that came through a link. A point leads to its beat.

import { draw, onPoint } from "./charts.js";

for (const chart of document.querySelectorAll("[data-figure]")) {
  await draw(chart, chart.dataset.figure);
  onPoint(chart, (url) => location.assign(url));
}
