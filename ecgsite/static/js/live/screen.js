// The moving trace: a canvas over ECG paper, with a lane for each lead. Lengths are in millimetres.

import { keepDrawn } from "../layout.js";
import { blankPaper, levels, MARGIN_MM, PX_PER_MM } from "../strip/paper.js";
import { add } from "../strip/svg.js";

const MM_PER_S = 25;
const RIGHT_MM = 3;
// A lane is moved, or an unknown scale changed, only when the trace has strayed this far.
const STRAY_MM = 4;
const STRAY_RATIO = 1.6;

export class Screen {
  #lanes;
  #width = 0;

  constructor(element, tape, leads, mmPerMv) {
    [this.paper, this.canvas] = element.children;
    Object.assign(this, { tape, leads });
    this.laneMm = [60, 40][leads.length - 1] ?? 25;
    this.setGain(mmPerMv);
    keepDrawn(element, () => this.#rule());
  }

  setGain(mmPerMv) {
    this.mmPerMv = mmPerMv;
    this.#lanes = this.leads.map(() => null);
    if (this.#width) this.#rule();
  }

  #rule() {
    const height = this.laneMm * this.leads.length;
    this.#width = blankPaper(this.paper, height, PX_PER_MM);
    this.leads.forEach(({ name, gain }, lane) => {
      const top = lane * this.laneMm;
      add(this.paper, "text", { x: 1.5, y: top + 4 }, gain ? name : `${name} (not calibrated)`);
      const foot = top + Math.min(this.laneMm, 5 * Math.ceil((this.laneMm + this.mmPerMv) / 10));
      if (gain) add(this.paper, "path", { class: "pulse", d: `M1 ${foot}h1.5v${-this.mmPerMv}h5v${this.mmPerMv}h1.5` });
    });
    const scale = PX_PER_MM * devicePixelRatio;
    Object.assign(this.canvas, { width: this.#width * scale, height: height * scale });
    this.context = this.canvas.getContext("2d");
    this.context.scale(scale, scale);
    Object.assign(this.context, { lineWidth: 0.33, lineJoin: "round", strokeStyle: getComputedStyle(this.canvas).color });
    this.draw(true);
  }

  // With `refit`, a lane whose trace has wandered off is centred again.
  draw(refit = false) {
    const { context, tape } = this;
    const step = MM_PER_S / tape.fs;
    const right = this.#width - RIGHT_MM;
    context.clearRect(0, 0, this.#width, this.laneMm * this.leads.length);
    this.leads.forEach((_, lane) => {
      const values = tape.last(lane, Math.floor((right - MARGIN_MM) / step));
      if (refit || !this.#lanes[lane]) this.#fit(lane, values);
      if (!this.#lanes[lane]) return;
      const { centre, mmPerCount } = this.#lanes[lane];
      const left = right - (values.length - 1 + (tape.pen % 1)) * step;
      context.beginPath();
      values.forEach((count, index) => {
        if (count === null) return;
        const y = (lane + 0.5) * this.laneMm - (count - centre) * mmPerCount;
        context[values[index - 1] == null ? "moveTo" : "lineTo"](left + index * step, y);
      });
      context.stroke();
    });
    // The sample at the right edge.
    this.canvas.dataset.pen = Math.floor(tape.pen);
  }

  #fit(lane, values) {
    if (!values.some((count) => count !== null)) return;
    const [low, , high] = levels([values]);
    const { gain } = this.leads[lane];
    const filling = (0.04 * this.mmPerMv * this.laneMm) / Math.max(high - low, 16);
    const fitted = { centre: (low + high) / 2, mmPerCount: gain ? this.mmPerMv / gain : filling };
    const was = this.#lanes[lane] ?? fitted;
    const rescaled = Math.abs(Math.log(fitted.mmPerCount / was.mmPerCount)) > Math.log(STRAY_RATIO);
    const moved = Math.abs(fitted.centre - was.centre) * was.mmPerCount > STRAY_MM;
    this.#lanes[lane] = rescaled || moved ? fitted : was;
  }
}
