// A link study's page.

import { draw } from "./charts.js";

for (const chart of document.querySelectorAll("[data-figure]")) draw(chart, chart.dataset.figure);
document.querySelector("select[name=lead]")?.addEventListener("change", ({ target }) => target.form.submit());
