"""Times each choice of method and detector on one lead of record 100.

Run as `python -m tests.benchmarks.delineation_speed`, with ECGPRESS_DATA set.
"""

from functools import partial

import ecgpress
from ecgpress import waves
from tests import needs
from tests.benchmarks.speed import medians

CHOICES = {
    "delineate": waves.delineate,
    "delineate, curvature": partial(waves.delineate, method="curvature"),
    "detect_beats": waves.detect_beats,
    "detect_beats, wavelet": partial(waves.detect_beats, detector="wavelet"),
}


def main():
    lead = ecgpress.read(needs.real_data() / "mitdb" / "100").leads[0]
    signal = lead.millivolts()
    times = medians(*(partial(work, signal, lead.fs) for work in CHOICES.values()), runs=9)
    for name, seconds in zip(CHOICES, times, strict=True):
        print(f"{name:24} {1000 * seconds:6.1f} ms {seconds / times[0]:6.2f} times the first")


if __name__ == "__main__":
    main()
