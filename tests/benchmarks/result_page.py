"""The result page of a 24-hour recording, as the reader of a share link gets it in Chromium.

    ECGPRESS_DATA=... python -m tests.benchmarks.result_page [--hours 24] [--codec wavelet:prdn=5]

Every visit is by a new browser with an empty cache, at the size of a tablet, over loopback. The
first also finds the server's caches empty. The page is usable once the verdict, the table of
changes and the strip are drawn. Bytes are all that was sent until nothing more was asked for.
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import ecgpress
from tests.benchmarks.reading import joined_recording
from tests.benchmarks.scale import Client, Watch
from tests.servers import Site

VISITS = 4
STAGES = {
    "verdict and table": ".measurements table",
    "usable, with strip": ".paper .trace.restored",
    "wave chart": "[data-panel=intervals] .bars",
    "everything": "body[data-drawn]",
}
STOPWATCH = """
window.reached = {};
(function look() {
  for (const [name, selector] of Object.entries(%s)) {
    if (document.querySelector(selector)) reached[name] ??= performance.now() / 1000;
  }
  if (!reached.everything) requestAnimationFrame(look);
})();
"""


def shared_result(site, hours, spec, folder):
    """Return the path of a link to a result of one lead."""
    watch, client = Watch(site), Client(site)
    ecgpress.write(joined_recording(hours), folder / "day.edf")
    client.upload(folder / "day.edf")
    watch.wait()
    recording = client.ask("GET", "/api/recordings").json()["items"][0]["id"]
    asked = {"recordings": [recording], "codecs": [spec], "leads": [0]}
    batch = client.ask("POST", "/api/batches", json=asked).json()["id"]
    watch.wait()
    result, scores = (
        client.ask("GET", f"/api/batches/{batch}/{rows}").json()["items"][0]
        for rows in ("evaluations", "results")
    )
    print(f"{hours:g} h, {scores['beats']['original']:,} beats, {spec}")
    return client.ask("POST", f"/api/results/{result['id']}/shares").json()["url"], watch


def visit(browser, url, watch):
    context = browser.new_context(viewport={"width": 820, "height": 1180})
    context.add_init_script(STOPWATCH % STAGES)
    page, requests = context.new_page(), []
    page.on("requestfinished", lambda request: requests.append(request))
    tools = context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    cpu_s = watch.look()
    page.goto(url)
    page.wait_for_selector(STAGES["everything"], timeout=120_000)
    page.wait_for_load_state("networkidle")
    reached = page.evaluate("reached")
    figures = {f"{name}, s": seconds for name, seconds in reached.items()}
    figures["server CPU, s"] = watch.look() - cpu_s
    metrics = {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}
    figures["page's thread CPU, s"] = metrics["TaskDuration"]
    sizes = [one.sizes() for one in requests if "/assets/plotly" not in one.url]
    sent = sum(size["responseBodySize"] + size["responseHeadersSize"] for size in sizes)
    figures["sent besides Plotly, kB"] = sent / 1000
    context.close()
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--codec", default="wavelet:prdn=5")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, Site(Path(name) / "site") as site:
        url, watch = shared_result(site, options.hours, options.codec, Path(name))
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            first, *later = (visit(browser, url, watch) for _ in range(VISITS))
    print(f"{'':26}{'first visit':>12}{'later (median)':>16}")
    for figure, value in first.items():
        print(f"{figure:26}{value:12.2f}{statistics.median(one[figure] for one in later):16.2f}")


if __name__ == "__main__":
    main()
