"""A disk that fills up in the middle of a batch."""

import resource
import subprocess
import time
from contextlib import suppress

import pytest

from tests import needs
from tests.processes.ledger import Ledger
from tests.servers import Site

DISK_FULL = "The server's disk is full."


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 64 MB in memory; None where this user may not mount one."""
    folder = tmp_path / "disk"
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder]
    if subprocess.run(command, capture_output=True).returncode:
        yield None
        return
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(folder):
    assert folder.is_mount()
    with suppress(OSError), (folder / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def refuse_writes(pids, refusing=True):
    """The system then fails every write of these processes to a file, the database included."""
    if not hasattr(resource, "prlimit"):
        needs.unavailable("This system cannot limit another process")
    for pid in pids:
        _, most = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0 if refusing else most, most))


def test_evaluations_fail_with_the_reason_and_can_be_retried(tmp_path, small_disk, trap, record):
    site = Site((small_disk or tmp_path) / "data", "--workers", "2", **trap.environment)
    site.log = tmp_path / "site.log"
    with site:
        api, ledger = site.api(), Ledger(site)

        def start(fs):
            trap.hold()
            return api.start(api.upload(*record(fs)), trap.specs), trap.held(2)

        def retry(batch, failures):
            failed = api("GET", f"{batch}/evaluations?state=failed")["items"]
            assert [one["error"] for one in failed] == [DISK_FULL] * failures
            ledger.check()
            api("POST", f"{batch}/retry")
            assert api.wait(batch, 60)["evaluations"]["done"] == 6
            ledger.check()

        # At first not even the failure can be written. It is, as soon as it can be.
        batch, held = start(360)
        refuse_writes(held)
        trap.release()
        time.sleep(3)
        refuse_writes(held, False)
        api.wait(batch, 60)
        retry(batch, 2)

        if small_disk:
            # Another program takes the last byte, and the batch ends while the disk stays full.
            batch, _ = start(250)
            fill(small_disk)
            trap.release()
            assert api.wait(batch, 60)["state"] == "failed"
            files = [("files", (path.name, path.read_bytes())) for path in record(500)]
            refused = api.send("POST", "/recordings", files=files)
            assert (refused.status_code, refused.json()) == (507, {"detail": DISK_FULL})
            (small_disk / "filler").unlink()
            retry(batch, 6)
