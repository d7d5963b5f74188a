import numpy as np
import pytest

from ecgpress import waves
from ecgpress.records.model import Lead
from tests.library.waves.helpers import FS, recorded, simulated, spoil


def assert_same(one, other):
    assert one.unreadable == other.unreadable
    for name in one:
        np.testing.assert_allclose(one[name], other[name], rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(("method", "detector"), [("learned",) * 2, ("curvature", "wavelet")])
@pytest.mark.parametrize("chunk_samples", [7001, 2**15])
def test_chunks_agree_with_one_piece_whatever_lies_on_their_borders(
    chunk_samples, method, detector, monkeypatch
):
    signal, _ = simulated(720, rhythm="ectopic")
    spans_s = {
        "missing": [(0, 3), (19, 20), (30, 150)],
        "saturated": [(170, 290)],
        "flat": [(300, 325), (712, 720)],
        "noisy": [(350, 372)],
        "fibrillation": [(440, 470)],
        "no_beats": [(500, 620)],
    }
    for reason, spans in spans_s.items():
        for start_s, stop_s in spans:
            spoil(signal, round(start_s * FS), round(stop_s * FS), reason)
    lead = Lead.from_millivolts("II", signal, FS)
    options = {"method": method, "detector": detector}
    whole = waves.delineate(lead.millivolts(), FS, **options)
    assert {stretch.reason for stretch in whole.unreadable} == set(spans_s)
    assert len(whole) > 250
    monkeypatch.setattr("ecgpress.waves.pipeline._BLOCK_BEATS", 16)
    assert_same(whole, waves.delineate_lead(lead, chunk_samples=chunk_samples, **options))


@pytest.mark.parametrize("name", ["mitdb/203", "cudb/cu08"])
def test_chunks_agree_with_one_piece_on_real_records(data, name):
    lead = Lead.from_millivolts("II", *recorded(data, name))
    assert_same(waves.delineate_lead(lead), waves.delineate_lead(lead, chunk_samples=12_345))


def test_a_long_lead_is_read_a_window_at_a_time():
    signal, truth = simulated(600)
    lengths = []

    class Watched:
        fs = FS

        def __len__(self):
            return len(signal)

        def millivolts(self, start, stop):
            lengths.append(stop - start)
            return signal[start:stop]

    assert len(waves.delineate_lead(Watched(), chunk_samples=20_000)) == len(truth["r"])
    assert max(lengths) <= 20_000 + 80 * FS
