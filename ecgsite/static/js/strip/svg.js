// Small helpers for drawing.

export function add(parent, name, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  parent.append(element);
  return element;
}

// A number as a report prints it; a dash for what was not measured.
export function figure(value, signed = false, decimals = 0) {
  if (value == null) return "–";
  const rounded = Number(value.toFixed(decimals));
  return `${rounded < 0 ? "−" : signed && rounded > 0 ? "+" : ""}${Math.abs(rounded).toLocaleString("en")}`;
}
