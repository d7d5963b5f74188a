"""`kill -9` of each part of a site, while its workers are in the middle of evaluations."""

import os
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from tests.processes.ledger import Ledger
from tests.servers import Site, processes, wait_for

RESUMES_WITHIN_S = 60


@pytest.fixture
def site(tmp_path, trap):
    with Site(tmp_path / "data", "--workers", "2", **trap.environment) as site:
        yield site


def test_a_killed_worker_or_broker_costs_no_evaluation(site, trap, record):
    api, ledger = site.api(), Ledger(site)

    def pool_process(held):
        os.kill(held[0], signal.SIGKILL)

    def whole_worker(held):
        os.killpg(os.getpgid(held[0]), signal.SIGKILL)

    def broker(held):
        (pid,) = [pid for pid, line in site.descendants().items() if "valkey-server" in line]
        os.kill(pid, signal.SIGKILL)

    for kill, repeats in ((pool_process, 1), (whole_worker, 2), (broker, 0)):
        trap.hold()
        recordings = api.upload(*record())
        batch = api.start(recordings, trap.specs)
        held = trap.held(2)
        assert set(held) <= site.descendants().keys()
        again = "SELECT count(*) FROM jobs_job WHERE attempts > 1"
        [(before,)] = ledger.query(again)
        kill(held)
        # With the broker, the messages about this one are lost too.
        late = api.start(api.upload(*record(250)), ["aztec"])
        trap.release()
        assert api.wait(batch, RESUMES_WITHIN_S)["evaluations"]["done"] == 6
        assert api.wait(late, RESUMES_WITHIN_S)["evaluations"]["done"] == 2
        assert ledger.query(again) == [(before + repeats,)]
        ledger.check()

    # The two that were busy are idle now, so this needs the new broker to be listened to.
    assert api.wait(api.start(recordings, ["wavelet"]), RESUMES_WITHIN_S)["state"] == "done"


def test_a_killed_server_finishes_its_batch_and_runs_a_missed_schedule_once(site, trap, record):
    api, ledger = site.api(), Ledger(site)
    trap.hold()
    recordings = api.upload(*record())
    batch = api.start(recordings, trap.specs)
    trap.held(2)
    due = datetime.now(UTC) + timedelta(seconds=4)
    order = {"recordings": recordings, "codecs": ["aztec"], "repeat": "hourly"}
    made = api("POST", "/schedules", json=order | {"start": due.isoformat()})

    everything = [site.process.pid, *site.descendants()]
    for pid in everything:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    site.process.wait()
    wait_for(lambda: not set(everything) & processes().keys(), 10)
    assert ledger.query("SELECT count(*) FROM jobs_job WHERE state = 'running'") == [(2,)]
    time.sleep(max((due - datetime.now(UTC)).total_seconds(), 0))
    trap.release()

    site.start()
    assert api.wait(batch, RESUMES_WITHIN_S)["evaluations"]["done"] == 6
    runs = f"/schedules/{made['id']}/runs"
    (run,) = wait_for(lambda: api("GET", runs)["items"], RESUMES_WITHIN_S)
    assert api.wait(f"/batches/{run['batch']}")["state"] == "done"
    following = datetime.fromisoformat(api("GET", f"/schedules/{made['id']}")["next_run_at"])
    assert abs(following - due - timedelta(hours=1)) < timedelta(seconds=1)
    assert api("GET", runs)["count"] == 1
    ledger.check()
