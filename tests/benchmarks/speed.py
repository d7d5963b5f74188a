"""ecgpress beside its peers in one run, on the first lead of MIT-BIH record 100.

    ECGPRESS_DATA=... python -m tests.benchmarks.speed

Times are CPU time, the median of runs taken in turns; those of commands are wall time.
"""

import subprocess
import sys
import time
import warnings
import zlib
from dataclasses import replace
from pathlib import Path

import neurokit2 as nk
import numpy as np
import pywt

import ecgpress
from tests.benchmarks.delineation_accuracy import peer_delineate
from tests.needs import real_data

STEP_UV = 80


class PeerCodec:
    """The usual recipe: PyWavelets, one step for all bands, zlib at its default level."""

    def __init__(self, lead):
        self.counts, self.step = lead.counts(), STEP_UV / lead.uv_per_count
        self.data = b""

    def round_trip(self):
        mean = self.counts.mean()
        bands = pywt.wavedec(self.counts - mean, "bior4.4", "periodization", level=6)
        self.data = zlib.compress(np.rint(np.concatenate(bands) / self.step).astype("<i2"))
        restored = np.frombuffer(zlib.decompress(self.data), "<i2") * self.step
        borders = np.cumsum([len(band) for band in bands])[:-1]
        return np.rint(pywt.waverec(np.split(restored, borders), "bior4.4", "periodization") + mean)


def peer_evaluation(lead):
    for counts in (lead.counts(), PeerCodec(lead).round_trip()):
        clean = nk.ecg_clean((counts - lead.baseline) / lead.gain, int(lead.fs))
        nk.ecg_delineate(clean, nk.ecg_peaks(clean, int(lead.fs))[1], int(lead.fs), method="dwt")


def medians(*works, runs, clock=time.process_time):
    times = np.empty((runs + 1, len(works)))
    for run, column in np.ndindex(times.shape):
        start = clock()
        works[column]()
        times[run, column] = clock() - start
    # The first round loads and compiles.
    return np.median(times[1:], axis=0)


def compare(label, ours, peer, runs=15):
    own, other = medians(ours, peer, runs=runs)
    print(f"{label:52}{1000 * own:9.1f} ms{1000 * other:10.1f} ms{other / own:8.2f}")


def main():
    path = real_data() / "mitdb" / "100"
    lead = ecgpress.read(path).leads[0]
    lead = replace(lead, samples=lead.counts())
    recording, signal, peer = ecgpress.Recording("100", [lead]), lead.millivolts(), PeerCodec(lead)
    spec = f"wavelet:step_uv={STEP_UV}"
    print(f"{'':52}{'ours':>12}{'peer':>13}{'ratio':>8}")
    compare(
        "Delineate | NeuroKit2, prominence",
        lambda: ecgpress.delineate(signal, lead.fs),
        lambda: peer_delineate(signal, lead.fs),
    )
    compare(
        "Compress and score | PyWavelets, zlib, NeuroKit2 dwt",
        lambda: ecgpress.evaluate(recording, spec)[0].to_dict(),
        lambda: peer_evaluation(lead),
        runs=3,
    )
    compare(
        "wavelet there and back | PyWavelets, zlib",
        lambda: ecgpress.decompress(ecgpress.compress(recording, spec)).leads[0].counts(),
        peer.round_trip,
        runs=101,
    )
    bits = len(lead) * lead.adc_bits / 8
    own_cr, peer_cr = bits / len(ecgpress.compress(recording, spec)), bits / len(peer.data)
    print(f"  at CR {own_cr:.1f} against {peer_cr:.1f}")
    for codec in ("wavelet", "beatwave"):
        found = ecgpress.evaluate(recording, f"{codec}:prdn=5")[0].outcome.settings["step_uv"]
        compare(
            f"{codec} at the step found | its search for prdn=5",
            lambda spec=f"{codec}:step_uv={found}": ecgpress.compress(recording, spec),
            lambda spec=f"{codec}:prdn=5": ecgpress.compress(recording, spec),
            runs=7,
        )
    for words in (["--help"], ["evaluate", path, "--codec", spec]):
        command = [Path(sys.executable).with_name("ecgpress"), *words]
        (seconds,) = medians(
            lambda command=command: subprocess.run(command, check=True, capture_output=True),
            runs=5,
            clock=time.perf_counter,
        )
        print(f"ecgpress {words[0]:43}{1000 * seconds:9.1f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
