"""Millions of samples a second that each codec encodes and decodes, at its default setting.

    python -m tests.benchmarks.codec_speed [CODEC_SPEC...]

The signal is the first lead of MIT-BIH record 100 if ECGPRESS_DATA names the data folder, and else
30 simulated minutes. Times are CPU time of whole `.ecgz` streams, the best of five; set
OMP_NUM_THREADS=1 for one core. FLAC, in the same run, is the peer. Exits with 1 if a codec at its
default setting is slower than the floor.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import ecgpress
from ecgpress.codecs.registry import built_in_codecs

FLOOR = 5.0
# These two buy their ratios with time.
UNHURRIED = ("beatwave", "lossless")


def signal():
    header = Path(os.environ.get("ECGPRESS_DATA", "")) / "mitdb" / "100.hea"
    recording = ecgpress.read(header) if header.exists() else ecgpress.simulate(1800).recording
    lead = recording.leads[0]
    return replace(recording, leads=[replace(lead, samples=lead.counts())])


def best_seconds(work):
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def speeds(recording, spec):
    data, millions = ecgpress.compress(recording, spec), len(recording.leads[0]) / 1e6
    return (
        millions / best_seconds(lambda: ecgpress.compress(recording, spec)),
        millions / best_seconds(lambda: ecgpress.decompress(data).leads[0].counts()),
    )


def main(specs):
    recording = signal()
    peer = speeds(recording, "flac")
    print(f"{recording.name}: million samples a second, and as a multiple of FLAC")
    print(f"{'codec':24}{'encode':>14}{'decode':>14}")
    slow = []
    for spec in specs or ["beatwave:guard=true", *built_in_codecs()]:
        both = peer if spec == "flac" else speeds(recording, spec)
        cells = (f"{own:8.1f}{own / other:6.2f}" for own, other in zip(both, peer, strict=True))
        print(f"{spec:24}{''.join(cells)}")
        if min(both) < FLOOR and spec in built_in_codecs() and spec not in UNHURRIED:
            slow.append(spec)
    return f"Slower than {FLOOR:g} million samples a second: {', '.join(slow)}" if slow else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
