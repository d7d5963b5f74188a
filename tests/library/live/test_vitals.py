import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ecgpress.live.description import Channel
from ecgpress.live.vitals import Vitals, measure
from ecgpress.records import simulator
from ecgpress.records.model import MISSING


def lead_of(rate_bpm=70, st_mv=0.0, fs=360):
    beats = simulator.plan_beats(10, heart_rate_bpm=rate_bpm)
    return simulator.render([replace(b, st_mv=st_mv) for b in beats], 10, fs).recording.leads[0]


@pytest.mark.parametrize(("rate_bpm", "fs"), [(40, 250), (72, 600), (150, 1000)])
def test_the_rate_is_that_of_the_beats(rate_bpm, fs):
    lead = lead_of(rate_bpm, fs=fs)
    assert measure(Channel.of(lead), fs, lead.counts()).rate_bpm == pytest.approx(
        rate_bpm, rel=0.04
    )


@pytest.mark.parametrize("st_mv", [-0.2, 0.0, 0.15])
def test_the_st_level_is_in_microvolts_or_else_in_counts(st_mv):
    lead = lead_of(st_mv=st_mv)
    level_uv = measure(Channel.of(lead), lead.fs, lead.counts()).st_level
    assert level_uv == pytest.approx(1000 * st_mv, abs=20)
    counts = measure(Channel("raw"), lead.fs, 3 * lead.counts()).st_level
    assert counts == pytest.approx(3 * level_uv * lead.gain / 1000, abs=0.015 * lead.gain)


@pytest.mark.parametrize(("value", "reason"), [(0, "flat"), (MISSING, "missing")])
@pytest.mark.parametrize("from_s", [0, 5.5])
def test_there_is_no_rate_once_the_beats_have_ceased(value, reason, from_s):
    lead = lead_of()
    counts = lead.counts().copy()
    counts[round(from_s * lead.fs) :] = value
    assert measure(Channel.of(lead), lead.fs, counts) == Vitals(reason=reason)


@pytest.mark.parametrize("length", [1, 40, 720])
def test_any_length_can_be_measured(length):
    counts = np.random.default_rng(0).integers(0, 256, length, np.int32)
    assert measure(Channel("raw"), 360, counts).rate_bpm is None


_AFTER_WARM_UP = """
import gc, numba, numpy as np, ecgpress
from ecgpress.warmup import warm_up
from ecgpress.live import description, packets, vitals

def loaded():
    kernels = [one for one in gc.get_objects() if type(one) is numba.core.registry.CPUDispatcher]
    return {(one.py_func.__qualname__, str(s)) for one in kernels for s in one.signatures}

warm_up()
before = loaded()
for fs, gain in ((600, None), (360.0, 200), (50, 1000.0), (4000, None)):
    stated = description.Description(fs, [description.Channel("I", gain)] * 2).checked()
    for rhythm in ("sinus", "paced"):
        lead = ecgpress.simulate(10, fs, rhythm=rhythm).recording.leads[0]
        counts = np.stack([lead.counts()] * 2)
        counts[1, : 3 * int(fs)], counts[1, -int(fs) :] = -(2**31), 0
        packer, unpacker = packets.Packer(stated), packets.Unpacker(stated, {})
        for row in np.hstack([unpacker.unpack(one) for one in packer.feed(0, counts)]):
            vitals.measure(stated.leads[0], stated.fs, row)
            vitals.measure(stated.leads[0], stated.fs, row[:50])
print(len(before), sorted(loaded() - before))
"""


def test_a_web_process_that_has_warmed_up_needs_no_further_kernel():
    output = subprocess.check_output([sys.executable, "-c", _AFTER_WARM_UP], text=True)
    count, new = output.strip().split(" ", 1)
    assert (int(count) > 0, new) == (True, "[]")
