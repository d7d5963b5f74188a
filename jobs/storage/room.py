"""Keeping enough of a full disk free for the database to say that it is full.

Stored files leave a reserve alone. Against other programs that fill the disk there is a file of
ballast, which is dropped when the room runs out and comes back when there is plenty again.
"""

import errno
import math
import os
import shutil
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core.files.storage import FileSystemStorage, storages

BALLAST_BYTES = 8 * 2**20
RESERVE_BYTES = 2 * BALLAST_BYTES


def require() -> None:
    """Raise as a full disk does, if stored files are down to the reserve."""
    storage = storages["default"]
    if isinstance(storage, FileSystemStorage) and _free(Path(storage.location)) < RESERVE_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def mind() -> None:
    """Drop the ballast, or take it on again."""
    ballast: Path = settings.BALLAST_FILE
    free = _free(ballast.parent)
    with suppress(OSError):
        if free < BALLAST_BYTES / 4:
            ballast.unlink()
        elif free > 2 * RESERVE_BYTES:
            with ballast.open("xb") as file:
                # A file system that compresses would store zeros in no room at all.
                file.write(os.urandom(BALLAST_BYTES))


def _free(folder: Path) -> float:
    try:
        return shutil.disk_usage(folder).free
    except OSError:
        return math.inf
