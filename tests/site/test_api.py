import csv
import io
import json
import zipfile

import numpy as np
import pytest

import ecgpress
from ecgsite.cli import main
from jobs.models.batches import Batch
from jobs.models.recordings import Recording
from jobs.models.tokens import ApiToken


def test_upload_batch_and_results_give_what_the_command_line_prints(
    api, wfdb_files, work, tmp_path, capsys
):
    (made,) = api.upload("/recordings", files=wfdb_files()).json()
    assert made["state"] == "importing"
    specs = ["wavelet:prdn=5", "aztec:cr=6"]
    batch = api("POST", "/batches", {"recordings": [made["id"]], "codecs": specs})
    assert batch["state"] == "queued"
    assert api("GET", f"/batches/{batch['id']}/results") == {"items": [], "count": 0}
    work()
    ready = api("GET", f"/recordings/{made['id']}")
    assert (ready["state"], ready["leads"][1]["samples"]) == ("ready", 30 * 360)
    assert api("GET", f"/batches/{batch['id']}")["state"] == "done"

    record = str(tmp_path / "made" / "rec" / "rec.hea")
    arguments = ["evaluate", record, "--codec", specs[0], "--codec", specs[1]]
    main([*arguments, "--json"])
    printed = json.loads(capsys.readouterr().out)
    path = f"/batches/{batch['id']}"
    assert api("GET", f"{path}/results") == {"items": printed, "count": 4}
    assert api("GET", f"{path}/results?limit=2&offset=1") == {"items": printed[1:3], "count": 4}
    assert json.loads(api.download(f"{path}/export?format=json")) == printed
    main([*arguments, "--csv"])
    exported = api.download(f"{path}/export").decode()
    tables = [list(csv.DictReader(io.StringIO(t))) for t in (exported, capsys.readouterr().out)]
    assert tables[0] == tables[1]
    assert exported.startswith("record,lead,codec,bytes,cr,")


def test_an_upload_names_the_files_that_it_left_out(api, wfdb_files):
    lonely, _ = wfdb_files(name="lonely")
    (made,) = api.upload("/recordings", files=[*wfdb_files(), lonely]).json()
    (reason,) = made["left_out"]
    assert (made["name"], "lonely.dat" in reason) == ("rec", True)


def test_a_batch_on_a_recording_that_fails_to_import_fails_with_its_reason(api, work):
    file = io.BytesIO(b"\n".join(b"%d" % (n % 50) for n in range(900)))
    file.name = "no-rate.csv"
    (made,) = api.upload("/recordings", files=[file]).json()
    batch = api("POST", "/batches", {"recordings": [made["id"]], "codecs": ["aztec"]})
    work()
    failed = api("GET", f"/batches/{batch['id']}")
    assert failed["state"] == "failed"
    assert "sampling rate" in failed["problems"][0]["error"]
    assert api("GET", f"/recordings/{made['id']}")["needs_rate"]
    assert api("PATCH", f"/recordings/{made['id']}", {"fs": 250})["state"] == "ready"
    api("POST", f"/batches/{batch['id']}/retry")
    work()
    assert api("GET", f"/batches/{batch['id']}")["evaluations"]["done"] == 1


@pytest.mark.parametrize(
    ("body", "status", "sentence"),
    [
        ({"codecs": ["zip"]}, 400, "There is no codec 'zip'"),
        ({"codecs": []}, 400, "at least one codec"),
        ({"codecs": "aztec"}, 422, "codecs: Input should be a valid list."),
        ({"codec": ["aztec"]}, 422, "codec: Extra inputs"),
        ({"recordings": []}, 400, "at least one recording"),
        ({"recordings": ["x"]}, 422, "recordings.0: Input should be a valid UUID"),
        ({"recordings": ["0" * 32]}, 404, "There is no recording 00000000-"),
        ({"leads": ["aVF"]}, 400, "None of these recordings has a lead aVF."),
        ({"leads": ["\0"]}, 400, "control characters"),
        ({"limits": {"qt_ms": -1}}, 400, "qt_ms must be a number from 0"),
        ({"limits": {"qt_ms": float("nan")}}, 400, "qt_ms must be a number from 0"),
        ({"limits": {"qt": 1}}, 400, "There is no limit 'qt'"),
        ({"search": "beauty"}, 400, "There is no target 'beauty'"),
        ({"search": "cr", "codecs": ["flac"]}, 400, "needs a lossy codec"),
        ({"preset": "papers"}, 400, "not both"),
        ({"notify": "a@example.org"}, 400, "sends no e-mail"),
    ],
)
def test_a_mistake_gets_a_sentence_and_no_batch(api, recording, body, status, sentence):
    usual = {"recordings": [recording.pk], "codecs": ["aztec"]}
    response = api.send("POST", "/batches", usual | body)
    assert (response.status_code, sentence in response.json()["detail"]) == (status, True)
    assert not Batch.objects.exists()


def test_what_is_not_even_a_request_is_refused_in_json(api):
    junk = io.BytesIO(b"\0\1\2 no signal")
    refusals = [
        api.client.post("/api/batches", "{", "application/json"),
        api.send("POST", "/batches", []),
        api.send("POST", "/batches", {"name": "x" * 3_000_000}),
        api.upload("/recordings", files=[junk]),
        api.upload("/recordings", other="field"),
        api.send("GET", "/batches/17"),
        api.send("PUT", "/batches"),
        api.send("POST", "/link-studies", {"band_pass": True}),
        api.send("GET", "/batches?limit=0"),
    ]
    assert all(400 <= one.status_code < 500 and one.json()["detail"] for one in refusals)
    assert not Recording.objects.exists()


def test_a_batch_is_estimated_cancelled_retried_rerun_and_deleted(api, recording, work):
    group = api("POST", "/collections", {"name": "Ward", "recordings": [recording.pk]})
    order = {"collection": group["id"], "codecs": ["aztec:cr=40", "flac"], "leads": ["v5"]}
    path = f"/batches/{api('POST', '/batches', order)['id']}"
    assert api("POST", f"{path}/cancel")["state"] == "cancelled"
    assert work() == []
    assert api("POST", f"{path}/retry")["state"] == "queued"
    work()
    estimate = api("POST", "/batches/estimate", order | {"leads": []})
    assert estimate == {"evaluations": 4, "reused": 2, "importing": 0}
    again = api("POST", f"{path}/rerun")
    assert (again["state"], again["leads"]) == ("done", ["v5"])
    api("DELETE", path)
    assert [one["id"] for one in api("GET", "/batches")["items"]] == [again["id"]]
    advice = api("GET", f"/batches/{again['id']}/recommendation")
    assert (advice["final"], advice["best"]["codec"]) == (True, "flac")


def test_a_results_files_hold_its_reconstruction(api, result, tmp_path):
    (row,) = api("GET", f"/batches/{result.batches.get().pk}/evaluations?state=done")["items"]
    stream = api.download(f"/results/{row['id']}/ecgz")
    assert len(stream) == api("GET", f"/results/{row['id']}")["bytes"]
    expected = ecgpress.decompress(stream).leads[0].millivolts()
    for kind, name in (("edf", "a.edf"), ("csv", "a.csv"), ("wfdb", "a.zip")):
        path = tmp_path / name
        path.write_bytes(api.download(f"/results/{row['id']}/reconstruction?format={kind}"))
        np.testing.assert_allclose(ecgpress.read(path).leads[0].millivolts(), expected, atol=1e-9)
    assert len(zipfile.ZipFile(path).namelist()) == 2


def test_an_own_codec_joins_the_results(api, result, wfdb_files, work):
    path = f"/batches/{result.batches.get().pk}"
    about = {"recording": result.lead.recording_id, "codec": "Mine", "bytes": 1000}
    assert api.upload(f"{path}/reconstructions", files=wfdb_files(), **about).status_code == 200
    assert api("GET", path)["state"] == "running"
    work()
    ours, *mine = api("GET", f"{path}/results")["items"]
    assert [(one["codec"], one["prdn"], one["bytes"]) for one in mine] == [("Mine", 0, 1000)] * 2
    assert set(ours) <= set(mine[0])
    assert set(ours["versions"]) == set(mine[0]["versions"])


def test_a_schedule_is_made_changed_paused_and_run(api, recording):
    order = {"recordings": [recording.pk], "preset": "papers", "timezone": "Asia/Kolkata"}
    made = api("POST", "/schedules", order | {"start": "2100-01-01T06:00", "repeat": "daily"})
    assert made["next_run_at"] == "2100-01-01T00:30:00Z"
    path = f"/schedules/{made['id']}"
    changed = api("PUT", path, order | {"start": "2100-01-02T00:00Z"})
    assert changed["start"] == "2100-01-02T05:30:00+05:30"
    assert api("POST", f"{path}/pause")["next_run_at"] is None
    assert api("POST", f"{path}/resume")["next_run_at"] == "2100-01-02T00:00:00Z"
    run = api("POST", f"{path}/runs")
    assert api("GET", f"{path}/runs")["items"] == [run]
    assert api("GET", f"/batches/{run['batch']}")["evaluations"]["total"] == 30
    api("DELETE", path)
    assert api("GET", "/schedules")["count"] == 0


def test_every_preset_can_be_run(api, recording):
    for preset in api("GET", "/presets"):
        order = {"recordings": [recording.pk], "preset": preset["id"]}
        assert api("POST", "/batches/estimate", order)["evaluations"] >= 2 * len(preset["codecs"])
    assert "aztec" in [codec["id"] for codec in api("GET", "/codecs")]


def test_a_revoked_token_opens_nothing(api):
    (listed,) = api("GET", "/tokens")["items"]
    assert listed["hint"] == api.token[-4:]
    assert ApiToken.objects.get().used_at
    api("DELETE", f"/tokens/{listed['id']}")
    assert api.send("GET", "/tokens").status_code == 401


def test_the_openapi_page_needs_no_other_host(client):
    page = client.get("/api/docs").text
    assert "/static/ninja/swagger-ui-bundle.js" in page
    assert "//" not in page
    paths = client.get("/api/openapi.json").json()["paths"]
    assert paths["/api/batches/{id}/results"]["get"]["operationId"] == "list_results"
    names = [one["operationId"] for methods in paths.values() for one in methods.values()]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize(("method", "action"), [("DELETE", ""), ("POST", "/retry")])
def test_a_batch_deleted_during_a_request_is_not_found(api, result, monkeypatch, method, action):
    monkeypatch.setattr("jobs.work.queue.lock_owner", lambda _owner: Batch.objects.all().delete())
    response = api.send(method, f"/batches/{result.batches.get().pk}{action}")
    assert response.status_code == 404
    assert response.json() == {"detail": "You have nothing with this id."}
