"""`ecgpress stream` against a real server, with both of them killed on the way."""

import signal
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
import requests

import ecgpress
from ecgpress.records.model import MISSING
from ecgsite.cli import main
from jobs.storage.samples import StoredSamples
from tests.devices import FS, GAIN, Device, eight_bits, sending
from tests.servers import Site, wait_for


class Account:
    def __init__(self, site):
        self.site = site
        self.token = site.run("user", "add", "ada", "--token").stdout.strip()

    def get(self, path):
        headers = {"Authorization": f"Bearer {self.token}"}
        return requests.get(f"{self.site.url}/api{path}", headers=headers, timeout=60).json()

    def stream(self, sender):
        return self.get(f"/streams/{sender.page.split('/')[-2]}")

    def counts(self, sender, settings):
        """Wait for the sender and the worker, and return the first lead as it is stored."""
        assert sender.wait(120) == 0, sender.stderr.read()
        (made,) = self.stream(sender)["recordings"]
        assert sender.stdout.read().strip() == made["url"]
        wait_for(lambda: self.get(f"/recordings/{made['id']}")["state"] == "ready")
        (folder,) = self.site.folder.glob(f"**/recordings/{made['id']}/samples/*/0")
        settings.MEDIA_ROOT = folder
        return StoredSamples(".", self.stream(sender)["received"])[:]


def test_streams_outlast_a_killed_server_and_a_killed_sender(tmp_path, settings, capsys):
    ecg, replayed = eight_bits(300), ecgpress.simulate(25).recording
    ecgpress.write(replayed, tmp_path / "rec.hea")
    with Site(tmp_path / "data") as site, Device() as device:
        ada = Account(site)
        where = (site.url, ada.token, tmp_path / "outbox")
        refused = ["stream", device.path, "--to", site.url, "--outbox", str(where[2])]
        assert main([*refused, "--token", "wrong"]) == 2
        assert "does not know this token" in capsys.readouterr().err
        with sending(device.path, *where, "--gain", str(GAIN)) as port:
            device.play(ecg)
            with sending(tmp_path / "rec.hea", *where) as doomed:
                wait_for(lambda: ada.stream(doomed)["received"] > 500)
                site.stop(signal.SIGKILL)
                # It dies with signal that the site has not got.
                assert any("does not answer" in line for line in doomed.stderr)
            again = Site(site.folder, "--port", str(urlsplit(site.url).port))
            wait_for(lambda: is_down(site.url))
            with (
                again,
                sending(tmp_path / "rec.hea", *where, "--resume", "--duration", "3") as heir,
            ):
                assert heir.page == doomed.page
                counts = ada.counts(heir, settings)
                original = ecgpress.read(tmp_path / "rec.hea").leads[0]
                assert len(counts) > 500 + 3 * 360
                assert np.abs(counts - original.counts(0, len(counts))).max() < 0.02 * original.gain
                device.pause()
                wait_for(lambda: ada.stream(port)["received"] == device.sent)
                port.send_signal(signal.SIGINT)
                counts = ada.counts(port, settings)
                assert "Traceback" not in again.output
    assert (len(counts), MISSING in counts) == (device.sent, False)
    assert device.sent > 5 * FS
    assert np.abs(counts - ecg[: len(counts)]).max() <= 2
    assert not list(where[2].iterdir())


def is_down(url):
    try:
        requests.get(url, timeout=5)
    except requests.ConnectionError:
        return True
    return False


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--to", "no address"], "such as http://localhost:8000"),
        (["--token", "two\nlines"], "not a token"),
        (["--codec", "wavelet"], "sent with min-delay"),
        (["--bits", "30"], "from 1 to 24 bits"),
        (["--fs", "5"], "sampling rate"),
        (["--lead", "I", "--lead", "II"], "one lead"),
        (["--duration", "nan"], "--duration"),
        ([], "does not answer"),
    ],
)
def test_a_mistake_is_one_line(tmp_path, capsys, closed_url, options, words):
    with Device() as device:
        usual = [device.path, "--to", closed_url, "--token", "t", "--outbox", str(tmp_path / "o")]
        assert main(["stream", *usual, *options]) == 2
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "Compiling" not in line]
    assert words in line
    assert not list(tmp_path.glob("o/*"))


@pytest.fixture
def closed_url():
    """A port of this test's own, at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"
