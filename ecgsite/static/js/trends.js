// Heart rate and the ST segment over time, against a resting reference that the reader chooses.

import { onPoint, show } from "./charts.js";
import { complain, load } from "./source.js";
import { showBeat, view } from "./strip/viewer.js";
import { recallNumber, remember } from "./view.js";

const section = document.getElementById("trends");
const POLL_MS = 700;
const LEAST_REST_S = 10;

export function restParameters() {
  const rest = recallNumber("rest");
  return rest === null ? {} : { rest, rest_seconds: recallNumber("rest_seconds") ?? 30 };
}

async function whenAnalysed() {
  const progress = section.querySelector("[data-progress]");
  for (;;) {
    const data = await load("trends", restParameters());
    progress.hidden = data.waiting === undefined;
    if (progress.hidden) return data;
    if (data.waiting) progress.querySelector("progress").value = data.waiting;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

async function refresh(onLoad) {
  let data;
  try {
    data = await whenAnalysed();
  } catch (error) {
    return complain(section, error);
  }
  complain(section, null);
  const chart = section.querySelector(".chart");
  section.querySelector("[data-rest]").textContent = data.rest;
  section.querySelector("[data-set-rest=first]")?.toggleAttribute("hidden", !("rest" in restParameters()));
  chart.style.setProperty("--rows", Object.keys(data.figure.layout).filter((key) => key.startsWith("yaxis")).length);
  await show(chart, data.figure);
  onPoint(chart, showBeat);
  onLoad?.(data);
}

// `onLoad` is given the server's answer, at first and after each change of reference.
export function startTrends(onLoad) {
  for (const button of section.querySelectorAll("[data-set-rest]")) {
    button.addEventListener("click", () => {
      const onShow = button.dataset.setRest === "strip";
      remember("rest", onShow ? view.t : null);
      remember("rest_seconds", onShow ? Math.max(Math.round(view.seconds), LEAST_REST_S) : null);
      refresh(onLoad);
    });
  }
  return refresh(onLoad);
}
