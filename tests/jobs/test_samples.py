import numpy as np
import pytest

from ecgpress.records.model import MAX_COUNT, MISSING
from jobs.storage import files, samples
from jobs.storage.samples import BLOCK_SAMPLES, StoredSamples


def stored(counts):
    samples.write("lead", counts)
    return StoredSamples("lead", len(counts))


@pytest.mark.parametrize(
    "values", [[], [7], [0] * 9, [MAX_COUNT, -MAX_COUNT, MISSING, MAX_COUNT, MISSING, 0, MISSING]]
)
def test_any_counts_come_back_exactly(values):
    assert stored(np.array(values, np.int32))[:].tolist() == values


def test_a_window_reads_only_its_own_blocks(storage):
    counts = np.random.default_rng(0).integers(-900, 900, 3 * BLOCK_SAMPLES + 5, np.int32)
    lead = stored(counts)
    (storage / "lead" / "000000").unlink()
    for window in (slice(2 * BLOCK_SAMPLES - 3, 2 * BLOCK_SAMPLES + 3), slice(-9, None)):
        assert np.array_equal(lead[window], counts[window])
    with pytest.raises(files.StorageError, match="missing"):
        lead[:10]


@pytest.mark.parametrize("length", [10_000, 9 * BLOCK_SAMPLES + 77])
def test_the_envelope_keeps_spikes_and_gaps(length):
    counts = np.zeros(length, np.int32)
    counts[length // 2 : length * 3 // 4] = MISSING
    counts[[length // 2 - 1, length - 1]] = -700, 900
    starts, low, high = stored(counts).envelope(0, length, 100)
    assert len(starts) == 100
    assert low[np.searchsorted(starts, length // 2 - 1, "right") - 1] == -700
    assert high[-1] == 900
    assert set(low[52:73]) == set(high[52:73]) == {MISSING}


def test_format_1_still_reads():
    block = b"ECGS\x01\x01\x03\x00\x00\x00x\x9c\xe3bb\x06\x00\x00(\x00\x10"
    assert samples.unpack(block).tolist() == [5, 6, 4]


def test_damage_and_later_formats_are_refused():
    block = samples.pack(np.arange(1000, dtype=np.int32))
    for damaged in (b"", block[:-2], block[:-1] + bytes([block[-1] ^ 1]), b"X" + block[1:]):
        with pytest.raises(files.StorageError, match="damaged"):
            samples.unpack(damaged)
    with pytest.raises(files.StorageError, match="later release"):
        samples.unpack(block[:4] + b"\x02" + block[5:])
