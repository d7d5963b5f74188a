// Shows the fields that apply to the chosen target, and counts the evaluations.

const form = document.querySelector(".new-batch");
const all = (selector) => [...form.querySelectorAll(selector)];
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

function update() {
  const { target, values, leads } = form.elements;
  const aimed = target.value !== "none";
  for (const element of all("[data-aimed]")) element.hidden = !aimed;
  for (const element of all("[data-unaimed]")) element.hidden = aimed;
  for (const help of all("[data-target]")) help.hidden = help.dataset.target !== target.value;

  const targets = aimed ? new Set(values.value.match(/[^\s,;%]+/g)).size : 1;
  const specs = all("[name=codecs]:checked").map((box) => ("knob" in box.dataset ? targets : 1));
  const chosen = all("[name=recordings]:checked");
  const count = sum(specs) * sum(chosen.map((box) => (leads.value === "all" ? +box.dataset.leads : 1)));
  form.querySelector("output").value = `${count.toLocaleString("en")} evaluation${count === 1 ? "" : "s"}`;
  form.querySelector("[data-all]").checked = chosen.length === all("[name=recordings]").length;
}

if (form) {
  let edited = form.elements.values.value !== "5";
  form.addEventListener("input", ({ target }) => {
    if (target.matches("[data-all]")) {
      for (const box of all("[name=recordings]")) box.checked = target.checked;
    }
    edited ||= target.name === "values";
    if (target.name === "target" && !edited && target.value !== "none") {
      form.elements.values.value = form.querySelector(`[data-target=${target.value}]`).dataset.default;
    }
    update();
  });
  update();
}
