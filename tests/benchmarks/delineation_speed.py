"""Times delineation of one lead of record 100 beside NeuroKit2's fastest route.

Run as `python -m tests.benchmarks.delineation_speed`, with ECGPRESS_DATA set.
"""

import time
from functools import partial

import numpy as np

from ecgpress import waves
from tests import needs
from tests.benchmarks.delineation_accuracy import peer_delineate
from training import databases

PEER = "NeuroKit2 clean, peaks, prominence"


def main():
    leads, fs = databases.signals(needs.real_data() / "mitdb" / "100")
    works = {
        PEER: peer_delineate,
        "delineate": waves.delineate,
        "delineate, curvature": partial(waves.delineate, method="curvature"),
        "detect_beats": waves.detect_beats,
        "detect_beats, wavelet": partial(waves.detect_beats, detector="wavelet"),
    }
    seconds = {name: [] for name in works}
    # In turns, so that a busy moment slows all alike. The first round loads and compiles.
    for _ in range(10):
        for name, work in works.items():
            start = time.process_time()
            work(leads[0], fs)
            seconds[name].append(time.process_time() - start)
    medians = {name: np.median(times[1:]) for name, times in seconds.items()}
    for name, median in medians.items():
        print(
            f"{name:36} {1000 * median:6.1f} ms {leads.shape[1] / median / 1e6:6.1f} M samples/s "
            f"{medians[PEER] / median:5.1f} times the peer"
        )


if __name__ == "__main__":
    main()
