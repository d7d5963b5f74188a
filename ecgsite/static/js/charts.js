// Draws Plotly figures: those that the server put in <script id="figures">, or any other.

import { embedded } from "./embedded.js";
import { keepDrawn } from "./layout.js";

const LEAST_PANEL_PX = 200;
const STACKED_PANEL_PX = 230;

const figures = embedded("figures");

// Starting Plotly takes half a second, so a page may only preload it, and start it when it suits.
export async function startPlotly() {
  const preload = document.getElementById("plotly");
  if (!preload) return;
  await new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src: preload.href, onload, onerror }));
  });
}

export function show(element, figure) {
  return keepDrawn(element, () => {
    const { data, layout } = structuredClone(figure);
    layout.font.family = getComputedStyle(element).fontFamily;
    layout.width = element.clientWidth || undefined;
    layout.height ??= element.clientHeight || undefined;
    const panels = layout.grid?.columns;
    if (layout.width / panels < LEAST_PANEL_PX) {
      Object.assign(layout.grid, { rows: panels, columns: 1 });
      layout.height += STACKED_PANEL_PX * (panels - 1);
    }
    return Plotly.react(element, data, layout, { displayModeBar: false });
  });
}

export const draw = (element, name) => show(element, figures[name]);

// Call `go` with the `customdata` of the bar or point that is clicked.
export function onPoint(element, go) {
  element.classList.add("leads-on");
  element.removeAllListeners("plotly_click");
  element.on("plotly_click", ({ points }) => {
    const target = points.find((point) => point.customdata != null);
    if (target) go(target.customdata);
  });
}

// Lets the browser paint, and answer a touch, between one chart and the next.
export const breathe = () => new Promise((resolve) => setTimeout(resolve));
