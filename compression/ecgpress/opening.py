"""Opening whatever holds a recording: a file of any format that we read, or our own stream."""

import os

from ecgpress.records import reading
from ecgpress.records.model import Recording


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
) -> Recording:
    """Open a file or a WFDB record name; the format is recognised by content.

    `fs`, `unit` and `gain` supply what the file lacks. Samples are read when they are asked for.
    """
    return reading.read(path, fs=fs, unit=unit, gain=gain)
