// Drawings that depend on their width. An observer reports too late for a printer, hence `refreshAll`.

const drawings = new Map();
const observer = new ResizeObserver((entries) => {
  for (const { target } of entries) requestAnimationFrame(() => refresh(target));
});

function refresh(element) {
  const drawing = drawings.get(element);
  if (!element.isConnected) {
    drawings.delete(element);
    observer.unobserve(element);
  } else if (element.clientWidth && element.clientWidth !== drawing.width) {
    drawing.width = element.clientWidth;
    drawing.draw();
  }
}

// Draw now, and again whenever the element's width changes.
export function keepDrawn(element, draw) {
  drawings.set(element, { draw, width: element.clientWidth });
  observer.observe(element);
  return draw();
}

export function refreshAll() {
  for (const element of drawings.keys()) refresh(element);
}
