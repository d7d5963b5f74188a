"""A long recording through a real site: upload, import, one codec with the full score, windows.

    ECGPRESS_DATA=... python -m tests.benchmarks.scale [--hours 24 240] [--codec wavelet:prdn=5]

The recording has three leads at 250 Hz, joined from QT Database records, and goes up in chunks as
from the drop zone. Each length gets a new site with two workers. CPU seconds are those of all the
site's processes; on a busy machine they mean more than the time on the clock. Needs Linux.
"""

import argparse
import os
import random
import sqlite3
import statistics
import tempfile
import threading
import time
import uuid
from collections import Counter, defaultdict
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import requests

import ecgpress
from tests.benchmarks.reading import joined_recording
from tests.servers import PASSWORD, Site, wait_for

PATIENCE_S = 4 * 3600
ROLES = {"gunicorn": "web", " worker": "worker", " beat": "scheduler", "valkey": "broker"}
TICKS = os.sysconf("SC_CLK_TCK")


class Watch:
    """Keeps each process's CPU time and peak memory, and the CPU time of each stage of a job."""

    def __init__(self, site):
        self.site, self.lock = site, threading.Lock()
        self.cpu_s, self.stages, self.peaks_mib = {}, Counter(), defaultdict(dict)

    def rows(self, query):
        with closing(sqlite3.connect(self.site.folder / "ecgpress.sqlite3")) as database:
            return database.execute(query).fetchall()

    def look(self):
        """Return the CPU seconds so far."""
        with self.lock:
            jobs = self.rows("select pid, kind, stage from jobs_job where state = 'running'")
            stages = {pid: f"{kind}: {stage or 'starting'}" for pid, kind, stage in jobs}
            for pid, command in self.site.descendants().items():
                with suppress(OSError, IndexError):
                    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
                    peak = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
                    cpu_s = (int(fields[11]) + int(fields[12])) / TICKS
                    if pid in stages:
                        self.stages[stages[pid]] += cpu_s - self.cpu_s.get(pid, 0)
                    self.cpu_s[pid] = cpu_s
                    role = next((ROLES[word] for word in ROLES if word in command), "other")
                    self.peaks_mib[role][pid] = int(peak) / 1024
            return sum(self.cpu_s.values())

    @contextmanager
    def timing(self, figures, name):
        over = threading.Event()

        def keep_looking():
            while not over.wait(1):
                self.look()

        cpu_s, began = self.look(), time.monotonic()
        threading.Thread(target=keep_looking, daemon=True).start()
        try:
            yield
        finally:
            over.set()
        figures[f"{name}, s"] = time.monotonic() - began
        figures[f"{name}, CPU s"] = self.look() - cpu_s

    def wait(self):
        def ended():
            return not self.rows("select 1 from jobs_job where state in ('queued', 'running')")

        wait_for(ended, PATIENCE_S, "the jobs to end")
        assert not (errors := self.rows("select error from jobs_job where error != ''")), errors


class Client:
    def __init__(self, site):
        self.url, self.session = site.url, requests.Session()
        self.session.trust_env = False
        self.ask("GET", "/sign-in/")
        self.ask("POST", "/sign-in/", data={"username": site.add_user("ann"), "password": PASSWORD})
        self.token = site.run("user", "add", "ann", "--token").stdout.strip()

    def ask(self, method, path, **options):
        headers = {"X-CSRFToken": self.session.cookies.get("ecgpress_csrf", "")}
        if path.startswith("/api/"):
            headers = {"Authorization": f"Bearer {self.token}"}
        response = self.session.request(method, self.url + path, headers=headers, **options)
        response.raise_for_status()
        return response

    def upload(self, path):
        begun = self.ask("POST", "/uploads/", json=[[path.name, path.stat().st_size, 0]]).json()
        with path.open("rb") as file:
            for number in begun["missing"]:
                chunk = file.read(begun["chunk_bytes"])
                self.ask("PUT", f"{begun['url']}chunks/{number}", data=chunk)
        self.ask("POST", f"{begun['url']}finish")

    def compress(self, spec):
        newest = self.ask("GET", "/api/recordings").json()["items"][0]["id"]
        self.ask("POST", "/api/batches", json={"recordings": [newest], "codecs": [spec]})

    def times_ms(self, paths):
        times = []
        for path in paths:
            began = time.perf_counter()
            self.ask("GET", path)
            times.append(1000 * (time.perf_counter() - began))
        return times


def measure(hours, spec, folder):
    figures = {}
    for name, length in (("warm", 0.05), ("day", hours)):
        ecgpress.write(joined_recording(length), folder / f"{name}.edf")
    with Site(folder / "site", "--workers", "2") as site:
        watch, client = Watch(site), Client(site)
        # Loads the kernels, as the first job of a running site has.
        client.upload(folder / "warm.edf")
        watch.wait()
        client.compress(spec)
        watch.wait()

        with watch.timing(figures, "upload and import"):
            client.upload(folder / "day.edf")
            watch.wait()
        with watch.timing(figures, "codec and score"):
            client.compress(spec)
            watch.wait()

        longest = "join jobs_lead on lead_id = jobs_lead.id order by length desc limit 3"
        ids = watch.rows(f"select lead_id, jobs_result.id from jobs_result {longest}")
        leads, results = (
            [uuid.UUID(one) for one in column] * 12 for column in zip(*ids, strict=True)
        )
        start_s = random.Random(0).uniform
        paths = {
            "window": [f"/leads/{one}/window?t={start_s(0, hours * 3600)}" for one in leads],
            "overview": [f"/leads/{one}/overview" for one in leads],
            "decoded window": [
                f"/results/{one}/window?t={start_s(0, hours * 3600)}" for one in results
            ],
        }
        for name, wanted in paths.items():
            cpu_s = watch.look()
            times = client.times_ms(wanted)
            figures[f"{name}, median ms"] = statistics.median(times)
            figures[f"{name}, slowest ms"] = max(times)
            figures[f"{name}, mean CPU ms"] = 1000 * (watch.look() - cpu_s) / len(times)
    for role, peaks in watch.peaks_mib.items():
        figures[f"largest {role} process, MiB"] = max(peaks.values())
    return figures | {f"  {stage}, CPU s": cpu_s for stage, cpu_s in sorted(watch.stages.items())}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[24])
    parser.add_argument("--codec", default="wavelet:prdn=5")
    options = parser.parse_args()
    first = None
    for hours in options.hours:
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(hours, options.codec, Path(folder))
        print(f"{hours:g} h, {options.codec}")
        for name, value in figures.items():
            growth = f"  ×{value / first[name]:.1f}" if first and first.get(name) else ""
            print(f"  {name:52}{value:9,.1f}{growth}", flush=True)
        first = first or figures


if __name__ == "__main__":
    main()
