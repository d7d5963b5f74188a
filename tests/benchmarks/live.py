"""The live monitor's delay, and what 20 streams do to the rest of a site.

    python -m tests.benchmarks.live [--streams N] [--seconds S] [--postgres]

It starts a site on loopback. One stream is `ecgpress stream` on a pseudo-terminal, watched in
Chromium; its delay runs from the time at which a sample was due at the port to the frame that first
shows it, by this machine's clock. The others replay two leads each, from threads of one process.
"""

import argparse
import multiprocessing
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import requests
from playwright.sync_api import sync_playwright

import ecgpress
from ecgpress.live.client import Client
from ecgpress.live.sender import Sender
from ecgpress.live.sources import Replay
from tests.browser.steps import open_demo, sign_in
from tests.devices import GAIN, Device, eight_bits, sending
from tests.postgres import cluster
from tests.servers import Site, wait_for

_SETTLE_S = 5
_WATCH = """canvas => {
  window.seen = [];
  const shown = document.querySelector("[data-part=delay]");
  const note = () => [Date.now() / 1000, canvas.dataset.pen, shown.textContent.replace(",", "")];
  window.watcher ??= new MutationObserver(() => seen.push(note().map(Number)));
  watcher.observe(canvas, { attributeFilter: ["data-pen"] });
}"""


def replay_many(url, token, folder, count, seconds):
    leads = ecgpress.simulate(seconds, leads=2).recording.leads

    def replay(number):
        time.sleep(number / count)
        return Sender(Client(url, token), folder, str(number)).run(Replay(leads), name="replay")

    with ThreadPoolExecutor(count) as pool:
        assert all(one["received"] == len(leads[0]) for one in pool.map(replay, range(count)))


def observe(label, page, device, urls, seconds):
    """Ask for the site's other pages in turn, ten a second, while the trace is watched."""
    visitor, taken_ms = requests.Session(), []
    visitor.cookies.update({one["name"]: one["value"] for one in page.context.cookies()})
    time.sleep(_SETTLE_S)
    page.locator("canvas").evaluate(_WATCH)
    until = time.monotonic() + seconds
    while (began := time.monotonic()) < until:
        response = visitor.get(urls[len(taken_ms) % len(urls)], allow_redirects=False, timeout=60)
        assert response.status_code == 200
        taken_ms.append(1000 * (time.monotonic() - began))
        time.sleep(0.1)
    moments, pens, shown_ms = np.array(page.evaluate("seen"), float).T
    # By sample and not by frame, since a stall has many samples and few frames.
    samples = np.arange(pens[0], pens[-1], 6)
    shown_at = moments[np.searchsorted(pens, samples, "right")]
    delays_ms = 1000 * (shown_at - [device.taken_at(sample) for sample in samples])
    print(label)
    for name, values in (("sample to screen", delays_ms), ("other pages", taken_ms)):
        median, most, worst = np.percentile(values, (50, 95, 100))
        print(f"  {name}: median {median:.0f} ms, 95% {most:.0f} ms, worst {worst:.0f} ms")
    print(f"  the delay that the page stated: median {np.nanmedian(shown_ms):.0f} ms")
    return np.median(taken_ms)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--streams", type=int, default=20, choices=range(2, 51), metavar="N")
    parser.add_argument("--seconds", type=int, default=20, choices=range(5, 301), metavar="S")
    parser.add_argument("--postgres", action="store_true", help="On a PostgreSQL of its own.")
    given = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as name,
        cluster() if given.postgres else nullcontext() as database,
        Site(Path(name, "data"), DATABASE_URL=database.url if database else "") as site,
        sync_playwright() as playwright,
        Device() as device,
    ):
        site.add_user("ada")
        token, outbox = site.run("user", "add", "ada", "--token").stdout.strip(), Path(name, "out")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = sign_in(browser.new_context(base_url=site.url).new_page(), "ada")
        page.set_default_timeout(120_000)
        open_demo(page, "Sinus rhythm")
        urls = [page.url, f"{site.url}/", f"{site.url}/batches/", f"{site.url}/batches/new/"]

        def states():
            headers = {"Authorization": f"Bearer {token}"}
            answer = requests.get(f"{site.url}/api/streams", headers=headers, timeout=60)
            return [one["state"] for one in answer.json()["items"]]

        with sending(device.path, site.url, token, outbox, "--gain", str(GAIN)) as sender:
            device.play(eight_bits(2 * given.seconds + 200))
            page.goto(sender.page)
            alone = observe("1 stream", page, device, urls, given.seconds)
            work = (site.url, token, outbox, given.streams - 1, given.seconds + 3 * _SETTLE_S)
            context = multiprocessing.get_context("spawn")
            others = context.Process(target=replay_many, args=work, daemon=True)
            others.start()
            wait_for(lambda: states() == ["live"] * given.streams)
            loaded = observe(f"{given.streams} streams", page, device, urls, given.seconds)
            others.join(120)
            assert others.exitcode == 0, "A replay did not arrive whole."
        print(f"Other pages take {loaded / alone:.2f} times as long.")
        assert "Traceback" not in site.output, site.output


if __name__ == "__main__":
    main()
