"""Plotly's script, from its Python package."""

from functools import cache
from importlib.metadata import distribution
from pathlib import Path

_PACKAGE = distribution("plotly")
VERSION = _PACKAGE.version


@cache
def script() -> bytes:
    return Path(str(_PACKAGE.locate_file("plotly/package_data/plotly.min.js"))).read_bytes()
