import errno

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

import ecgpress
from jobs import files
from jobs.models.queue import Job
from jobs.models.recordings import Recording


def upload(client, uploaded):
    headers = {"Accept": "application/json"}
    return client.post("/recordings/upload/", {"files": uploaded}, headers=headers)


def test_a_worker_imports_the_upload_not_the_request(signed_in, wfdb_files, work, stored_files):
    url = upload(signed_in, wfdb_files()).json()["url"]
    assert "Waiting for a worker" in signed_in.get(url).text
    assert work() == ["import"]
    assert "Lead II" in signed_in.get(url).text
    expected = ecgpress.simulate(30, leads=2).recording.leads
    for row, lead in zip(Recording.objects.get().leads.all(), expected, strict=True):
        assert np.array_equal(row.open().millivolts(), lead.millivolts())
    assert not [path for path in stored_files() if "source" in path.parts]


def test_files_are_grouped_and_strays_are_named(signed_in, wfdb_files):
    stray = SimpleUploadedFile("photo.png", b"\x89PNG\r\n\x1a\n" + bytes(99))
    uploaded = [*wfdb_files(name="one"), stray, *wfdb_files(name="two")]
    page = signed_in.get(upload(signed_in, uploaded).json()["url"])
    assert sorted(Recording.objects.values_list("name", flat=True)) == ["one", "two"]
    assert "photo.png" in page.text


@pytest.mark.parametrize(
    ("choose", "cause"),
    [
        (lambda header, signal: [], "at least one file"),
        (lambda header, signal: [header], "rec.dat"),
        (lambda header, signal: [signal], "rec.dat"),
        (lambda header, signal: [header, header], "Two of the files"),
        (lambda *_: [SimpleUploadedFile("empty.edf", b"")], "empty"),
        (lambda *_: [SimpleUploadedFile("noise.bin", bytes(range(256)) * 9)], "noise.bin"),
        (lambda *_: [SimpleUploadedFile("é" * 200, b"1")], "too long"),
    ],
)
def test_bad_files_get_one_sentence_and_leave_nothing(
    signed_in, wfdb_files, stored_files, settings, choose, cause
):
    response = upload(signed_in, choose(*wfdb_files()))
    assert response.status_code == 400
    assert cause in response.json()["error"]
    assert str(settings.SCRATCH_DIR) not in response.json()["error"]
    assert [*stored_files(), *Job.objects.all(), *settings.SCRATCH_DIR.iterdir()] == []


def test_a_damaged_stream_fails_with_its_reason_and_keeps_no_file(signed_in, work, stored_files):
    stream = bytearray(ecgpress.compress(ecgpress.simulate(30).recording, "wavelet"))
    stream[-40] ^= 1
    url = upload(signed_in, [SimpleUploadedFile("bad.ecgz", bytes(stream))]).json()["url"]
    work()
    assert "damaged" in signed_in.get(url).text
    assert Recording.objects.get().state == "failed"
    assert not stored_files()


def test_a_disk_that_fills_is_named(signed_in, wfdb_files, stored_files, monkeypatch):
    save = files.save

    def save_one(name, content):
        if stored_files():
            raise OSError(errno.ENOSPC, "No space left on device")
        return save(name, content)

    monkeypatch.setattr(files, "save", save_one)
    assert upload(signed_in, wfdb_files()).json() == {"error": "The server's disk is full."}
    assert [*stored_files(), *Recording.objects.all()] == []


def test_a_plain_form_shows_the_sentence_too(signed_in, wfdb_files):
    response = signed_in.post("/recordings/upload/", {"files": wfdb_files()[:1]}, follow=True)
    assert "rec.dat" in response.text
