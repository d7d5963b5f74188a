import numpy as np
import pytest
import pywt

from ecgpress import dwt


@pytest.mark.parametrize("length", [0, 1, 2, 3, 7, 64, 1001, 2049, 2050, 40_963])
def test_the_inverse_undoes_the_transform_at_any_length(length):
    signal = np.random.default_rng(length).normal(size=length)
    assert dwt.inverse(dwt.forward(signal, 6), 6) == pytest.approx(signal, abs=1e-10)


def test_away_from_the_ends_it_is_the_bior44_of_pywavelets():
    signal = np.random.default_rng(0).normal(size=4096)
    ours = np.split(dwt.forward(signal, 5), dwt.band_edges(4096, 5)[1:-1])
    theirs = pywt.wavedec(signal, "bior4.4", mode="periodization", level=5)
    for band, reference in zip(ours, theirs, strict=True):
        assert np.abs(band[8:-8]) == pytest.approx(np.abs(reference[8:-8]), abs=1e-8)


@pytest.mark.parametrize("length", [2047, 2048, 2049, 2050, 2063, 2066, 6145])
def test_tiles_leave_no_trace(length):
    signal = np.random.default_rng(length).normal(size=length)
    whole, spare = signal.copy(), np.empty(length)
    dwt.split(whole, spare)
    coefficients = dwt.forward(signal, 1)
    assert np.array_equal(coefficients, whole)
    dwt.merge(whole, spare)
    assert np.array_equal(dwt.inverse(coefficients, 1), whole)
