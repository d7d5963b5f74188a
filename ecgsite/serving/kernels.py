"""Run as a program: compile whatever kernels are not in the cache yet, and say so."""

import itertools
import sys
import threading
import time

from ecgpress.warmup import warm_up

_REMINDER_S = 20


def _notify() -> None:
    notice = "Compiling the signal-processing kernels. This takes a minute or so, and only once."
    print(notice, file=sys.stderr, flush=True)
    threading.Thread(target=_remind, daemon=True).start()


def _remind() -> None:
    for waited_s in itertools.count(_REMINDER_S, _REMINDER_S):
        time.sleep(_REMINDER_S)
        print(f"Still compiling, after {waited_s} s.", file=sys.stderr, flush=True)


if __name__ == "__main__":
    warm_up(_notify)
