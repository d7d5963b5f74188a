// Dragging the paper along, and tapping it.

const TAP_PX = 8;

// `sheet` gives the present drawing, or null while something else has the pointer.
export function watchGestures(svg, sheet, { onDrag, onTap }) {
  let startX = null;
  const slide = (px) => sheet()?.area.setAttribute("transform", `translate(${px / sheet().pxPerMm})`);

  svg.addEventListener("pointerdown", (event) => {
    if (!sheet() || event.button) return;
    startX = event.clientX;
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", ({ clientX }) => {
    if (startX !== null && Math.abs(clientX - startX) > TAP_PX) slide(clientX - startX);
  });
  svg.addEventListener("pointercancel", () => {
    startX = null;
    slide(0);
  });
  svg.addEventListener("pointerup", (event) => {
    if (startX === null || !sheet()) return;
    const px = event.clientX - startX;
    startX = null;
    if (Math.abs(px) > TAP_PX) onDrag(-px / sheet().pxPerMm / sheet().speed);
    else onTap(sheet().at(event).time_s);
  });
}
