// Small helpers for drawing.

export function add(parent, name, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  parent.append(element);
  return element;
}

// A whole number as a report prints it; a dash for what was not measured.
export function figure(value, signed = false) {
  if (value == null) return "–";
  const whole = Math.round(value);
  return `${whole < 0 ? "−" : signed && whole > 0 ? "+" : ""}${Math.abs(whole).toLocaleString("en")}`;
}
