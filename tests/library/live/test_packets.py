import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgpress
from ecgpress.live.description import Channel, Description
from ecgpress.live.packets import Packer, Packet, Unpacker
from ecgpress.records.model import MISSING

RECORDING = ecgpress.simulate(20, leads=2).recording
COUNTS = np.stack([lead.counts() for lead in RECORDING.leads])
STATED = Description(360, [Channel.of(lead) for lead in RECORDING.leads])


def pack(counts, step=10**6):
    packer = Packer(STATED)
    starts = range(0, counts.shape[1], step)
    return [p for at in starts for p in packer.feed(at, counts[:, at : at + step])] + packer.flush()


def unpack(packets):
    """As the site does: each packet by a new unpacker, and everything through JSON."""
    state, rows = {}, np.full((2, packets[-1].stop), MISSING)
    for packet in packets:
        unpacker = Unpacker(STATED, state)
        arrived = Packet.from_dict(json.loads(json.dumps(packet.to_dict())))
        rows[:, packet.start : packet.stop] = unpacker.unpack(arrived)
        state = json.loads(json.dumps(unpacker.state))
    return rows


@pytest.mark.parametrize("step", [7, 125, 10**6])
def test_a_stream_decodes_to_what_the_file_does_however_its_samples_came(step):
    restored = ecgpress.decompress(ecgpress.compress(RECORDING, STATED.codec))
    assert np.array_equal(unpack(pack(COUNTS, step)), [lead.counts() for lead in restored.leads])


def test_a_packet_leaves_as_soon_as_its_block_is_full():
    packer = Packer(STATED)
    assert not packer.feed(0, COUNTS[:, :127])
    assert [(p.start, p.length) for p in packer.feed(127, COUNTS[:, 127:128])] == [(0, 125)]


def test_missing_samples_stay_missing_in_their_own_lead():
    counts = COUNTS.copy()
    counts[0, :300] = counts[0, 1001] = counts[1, 2000:3000] = counts[1, -5:] = MISSING
    restored, present = unpack(pack(counts, 50)), counts != MISSING
    assert np.array_equal(restored != MISSING, present)
    assert np.abs(restored - counts)[present].max() <= 0.02 * RECORDING.leads[0].gain


def test_a_jump_in_the_source_is_a_gap_of_just_that_length():
    packer = Packer(STATED)
    packets = packer.feed(0, COUNTS[:, :1000]) + packer.feed(1500, COUNTS[:, 1500:])
    missing = unpack(packets + packer.flush()) == MISSING
    assert np.array_equal(np.flatnonzero(missing[0]), np.arange(1000, 1500))


def test_after_a_lost_packet_nothing_is_guessed_until_a_full_header():
    packets = pack(COUNTS)
    whole, restored = unpack(packets), unpack(packets[:20] + packets[21:])
    present = restored != MISSING
    assert not present[:, packets[20].start : packets[20].stop].any()
    assert present[:, packets[32].start :].all()
    # But for the cross-fade at the start of the first block that can be used.
    assert np.count_nonzero((restored != whole) & present) <= 2 * 3


@given(st.binary(max_size=40), st.integers(0, 30), st.integers(1, 200))
def test_damage_is_refused_or_gives_samples_of_the_stated_length(noise, at, length):
    (first,) = pack(COUNTS[:, :100])
    block = first.blocks[0][:at] + noise + first.blocks[0][at + len(noise) :]
    try:
        rows = Unpacker(STATED, {}).unpack(replace(first, length=length, blocks=[block, block]))
    except ecgpress.StreamError as error:
        rows = str(error)
    assert rows.shape == (2, length) if isinstance(rows, np.ndarray) else "damaged" in rows


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"codec": "aztec"}, "sent with min-delay"),
        ({"codec": "min-delay:prdn=5"}, "needs the whole signal"),
        ({"codec": "min-delay:double=true"}, "cannot double"),
        ({"codec": "min-delay:block_ms=5000"}, "up to 2 s"),
        ({"fs": 8000}, "up to 4,000"),
        ({"fs": float("nan")}, "sampling rate"),
        ({"leads": []}, "from 1 to 16"),
        ({"leads": [Channel("I", gain=0)]}, "A gain"),
        ({"leads": [Channel("I", baseline=float("inf"))]}, "baseline"),
        ({"leads": [Channel("I", adc_bits=40)]}, "40 bits"),
    ],
)
def test_what_cannot_be_streamed_is_refused(change, words):
    with pytest.raises(ecgpress.Error, match=words):
        replace(STATED, **change).checked()
