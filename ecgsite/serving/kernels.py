"""Run as a program: compile whatever kernels are not in the cache yet, and say so."""

import sys

from ecgpress.warmup import warm_up


def _notify() -> None:
    notice = "Compiling the signal-processing kernels. This takes a minute or so, and only once."
    print(notice, file=sys.stderr, flush=True)


if __name__ == "__main__":
    warm_up(_notify)
