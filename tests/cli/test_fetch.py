import pytest

from ecgpress import read
from ecgpress.records.physionet import transfer
from ecgsite.cli import main
from tests.library.records.mirror import mirror


@pytest.fixture
def server(tmp_path, monkeypatch):
    with mirror(tmp_path / "served") as server:
        monkeypatch.setenv("ECGPRESS_PHYSIONET_URL", server.url)
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(transfer, "RETRY_PAUSES_S", ())
        yield server


def test_lists_and_fetches(server, tmp_path, capsys):
    assert main(["fetch", "mitdb", "--list"]) == 0
    assert capsys.readouterr().out.split() == ["100", "101", "long"]
    assert main(["fetch", "mitdb", "101"]) == 0
    path = capsys.readouterr().out.strip()
    assert path == str(tmp_path / "ecgpress/physionet/mitdb/1.0.0/101.hea")
    assert len(read(path).leads[0]) == 40_000


def test_offline_is_one_line_that_offers_import(server, capsys):
    server.shutdown()
    server.server_close()
    assert main(["fetch", "mitdb"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "ecgpress import FOLDER" in line
