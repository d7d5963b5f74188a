// The result page: its charts, and the ways from them to a beat on the strip.

import { draw } from "./charts.js";
import { showBeat } from "./strip/viewer.js";
import { switcher } from "./view.js";

function drawPanels(units) {
  for (const panel of document.querySelectorAll("[data-panel]")) {
    const label = panel.parentElement.querySelector("[data-unit]");
    label.textContent = units === "percent" ? "%" : label.dataset.unit;
    draw(panel, `${panel.dataset.panel}-${units}`);
  }
}

const units = document.querySelector("#waves .tabs");
if (units) drawPanels(switcher(units, "units", drawPanels));

for (const link of document.querySelectorAll("[data-beat]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    showBeat(Number(link.dataset.beat));
  });
}

for (const chart of document.querySelectorAll("[data-figure]")) {
  await draw(chart, chart.dataset.figure);
  chart.on("plotly_click", ({ points: [point] }) => {
    if (typeof point.customdata === "number") showBeat(point.customdata);
  });
}
