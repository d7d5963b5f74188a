"""Results as CSV."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_results(file: TextIO, results: Sequence[Mapping[str, Any]]) -> None:
    """Write a row per result. Nested keys are joined by dots; what is null is left empty."""
    rows = [dict(flatten(result)) for result in results]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([as_cell(row.get(column)) for column in columns] for row in rows)


def flatten(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every single value under its dotted name, and lists of sentences as one text."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list | tuple):
            yield f"{prefix}{key}", value
        elif all(isinstance(item, str) for item in value):
            yield f"{prefix}{key}", " ".join(value)


def as_cell(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
