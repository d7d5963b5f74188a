"""Run as a program: kill the supervisor's children if it dies without stopping them.

Each line of input lists the process groups that are alive. The input ends when the supervisor
does, even by `kill -9`, which no handler of its own could see.
"""

import os
import signal
import sys
from contextlib import suppress


def main() -> None:
    groups: list[str] = []
    for line in sys.stdin:
        groups = line.split()
    for group in groups:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(int(group), signal.SIGKILL)


if __name__ == "__main__":
    main()
