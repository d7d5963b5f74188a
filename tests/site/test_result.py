import numpy as np
import pytest

import ecgpress
from ecgsite.reports.result import headline
from jobs import demos, files
from jobs.models.recordings import Lead, Recording


def test_the_charts_show_the_results_own_figures(signed_in, result):
    figures = signed_in.get(result.get_absolute_url()).context["figures"]

    def bars(name):
        return figures[name]["data"][0]["y"]

    waves = [result.data["waves"][wave] for wave in ("p", "qrs", "t")]
    for name, unit in {"position": "ms", "length": "ms", "amplitude": "uv", "shape": "pct"}.items():
        assert bars(f"{name}-absolute") == [wave[f"{name}_{unit}"] for wave in waves]
        assert bars(f"{name}-percent") == [wave[f"{name}_pct"] for wave in waves]
    intervals = result.data["intervals"]
    assert bars("intervals-absolute") == [intervals[name]["ms"] for name in ("rr", "pr", "qt")]
    assert sum(figures["features"]["data"][0]["x"]) == pytest.approx(result.wdd, rel=0.01)


def test_the_strip_is_decoded_from_the_stored_stream(signed_in, result):
    window = signed_in.get(f"/results/{result.pk}/window?t=10&seconds=5").json()
    restored = ecgpress.decompress(files.read(result.ecgz_file)).leads[0]
    assert window["start_s"] == 10
    for name, lead in {"original": result.lead.open(), "restored": restored}.items():
        assert window["traces"][name][:1800] == pytest.approx(1000 * lead.millivolts(3600, 5400))
    onsets = [wave["on_s"] for wave in window["waves"]["original"] if wave["wave"] == "QRS"]
    truth = ecgpress.simulate(30).waves["qrs_on"] / 360
    assert len(onsets) >= 6
    assert all(np.abs(truth - onset).min() < 0.03 for onset in onsets)


@pytest.mark.parametrize("query", ["t=nan", "t=-5&seconds=inf", "t=1e99", "seconds=x", "seconds=0"])
def test_a_senseless_window_is_no_error(signed_in, result, query):
    assert signed_in.get(f"/results/{result.pk}/window?{query}").status_code == 200


def test_gaps_reach_the_strip_as_gaps(signed_in, add_recording, add_result):
    millivolts = ecgpress.simulate(30).recording.leads[0].millivolts()
    millivolts[360:720] = np.nan
    source = ecgpress.Recording("gap", [ecgpress.Lead.from_millivolts("II", millivolts, 360)])
    result = add_result(add_recording(source))
    for trace in signed_in.get(f"/results/{result.pk}/window").json()["traces"].values():
        assert [index for index, uv in enumerate(trace) if uv is None] == list(range(360, 720))
    assert None in signed_in.get(f"/leads/{result.lead_id}/overview").json()["low"]


def test_a_lead_without_beats_says_so(signed_in, add_recording, add_result):
    drift = ecgpress.Lead.from_millivolts("II", np.linspace(0, 0.3, 3600), 360)
    result = add_result(add_recording(ecgpress.Recording("drift", [drift])))
    page = signed_in.get(result.get_absolute_url()).text
    assert "Not measurable" in page
    assert "None" not in page


def test_an_uncalibrated_lead_shows_no_microvolts(signed_in, recording, add_result):
    Lead.objects.update(calibrated=False)
    page = signed_in.get(add_result(recording).get_absolute_url())
    assert "mm/mV" not in page.text
    assert "µV" not in [panel["unit"] for panel in page.context["panels"]]


def test_a_damaged_stream_gets_a_sentence(signed_in, result, storage):
    (storage / result.ecgz_file).write_bytes(files.read(result.ecgz_file)[:-9])
    assert "cut short" in signed_in.get(f"/results/{result.pk}/window").json()["error"]


@pytest.mark.parametrize(
    ("outside", "words"), [(0, "all 98,412"), (1, "99.9% of 98,412"), (98_412, "none of 98,412")]
)
def test_the_headline_never_rounds_a_changed_beat_away(outside, words):
    beats = {"original": 98_412, "spurious": 0}
    data = {"cr": 14.0, "verdict": "review", "beats": beats, "outside": {"beats": outside}}
    assert headline(data).startswith(f"At 14.0:1, {words} beats kept")


@pytest.mark.parametrize("name", demos.available())
def test_a_demo_is_one_click_from_its_result(signed_in, work, name):
    assert f"/demos/{name}/start/" in signed_in.get("/").text
    assert "Waiting for a worker" in signed_in.post(f"/demos/{name}/start/", follow=True).text
    work()
    page = signed_in.post(f"/demos/{name}/start/", follow=True).text
    assert "beats kept their intervals" in page
    assert ("Synthetic" in page) == (name != "mitdb-208")
    assert Recording.objects.count() == 1
