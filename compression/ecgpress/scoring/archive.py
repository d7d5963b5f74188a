"""The file format of analyses and per-beat tables.

A zip of `header.json` and a member `<column>/<block>` for every 32,768 rows of each column. A
member holds its little-endian values byte plane by byte plane, compressed by zlib. A reader can so
take only the blocks and columns that it needs.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from ecgpress.errors import ReadError
from ecgpress.scoring.beats import Column, LazyColumns

File = str | os.PathLike[str] | IO[bytes]

FORMAT = 1
BLOCK_ROWS = 2**15
_TYPES = {"<f2", "<f4", "<f8", "<i4", "|b1"}


def save(file: File, kind: str, header: Mapping[str, Any], columns: Mapping[str, Column]) -> None:
    layout = {}
    with zipfile.ZipFile(file, "w") as archive:
        for name, column in columns.items():
            dtype = column.dtype.newbyteorder("<")
            layout[name] = (dtype.str, len(column))
            for block, start in enumerate(range(0, len(column), BLOCK_ROWS)):
                values = np.ascontiguousarray(column[start : start + BLOCK_ROWS], dtype)
                planes = values.view(np.uint8).reshape(len(values), -1).T.tobytes()
                # Run lengths and Huffman codes are all that pays on such planes, and are quick.
                packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
                packed = packer.compress(planes) + packer.flush()
                archive.writestr(zipfile.ZipInfo(f"{name}/{block}"), packed)
        everything = {**header, "kind": kind, "format": FORMAT, "columns": layout}
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(everything, allow_nan=False))


def load(
    file: File, kind: str, choose: Callable[[dict[str, Any]], slice] = lambda header: slice(None)
) -> tuple[dict[str, Any], Mapping[str, Column]]:
    """Return the header, and the columns within the blocks that `choose` picks from it.

    The file is done with on return; columns are unpacked from memory each time they are asked for.
    """
    with refusing_damage(kind), zipfile.ZipFile(file) as archive:
        header = json.loads(archive.read("header.json"))
        if header["kind"] != kind:
            raise ValueError
        if header["format"] > FORMAT:
            raise ReadError(f"This {kind} was saved by a later release of ecgpress.")
        chosen, layout = choose(header), header["columns"]
        packed = {
            name: [
                archive.read(f"{name}/{block}") for block in range(-(-rows // BLOCK_ROWS))[chosen]
            ]
            for name, (_, rows) in layout.items()
        }

    def unpack(name: str) -> Column:
        with refusing_damage(kind):
            return _unpack(packed[name], layout[name][0])

    return header, LazyColumns(layout, unpack)


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
    ):
        raise ReadError(f"The file is damaged, or is not a saved {kind}.") from None


def _unpack(blocks: list[bytes], type_name: str) -> Column:
    if type_name not in _TYPES:
        raise ValueError
    dtype = np.dtype(type_name)
    planes = [np.empty((dtype.itemsize, 0), np.uint8)]
    for block in blocks:
        raw = zlib.decompressobj().decompress(block, BLOCK_ROWS * dtype.itemsize)
        planes.append(np.frombuffer(raw, np.uint8).reshape(dtype.itemsize, -1))
    return np.stack(list(np.concatenate(planes, axis=1)), axis=1).view(dtype).ravel()
