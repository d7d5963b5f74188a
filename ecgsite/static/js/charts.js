// Draws the figures that the server put in <script id="figures">.

const figures = JSON.parse(document.getElementById("figures").textContent);
const config = { displayModeBar: false, responsive: true };

export function draw(element, name) {
  const { data, layout } = structuredClone(figures[name]);
  layout.font.family = getComputedStyle(element).fontFamily;
  return Plotly.react(element, data, layout, config);
}
