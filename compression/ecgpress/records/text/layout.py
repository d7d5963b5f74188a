"""Find the table in the first part of a text file: its delimiter, first row and titles."""

import itertools
import re
import statistics
from dataclasses import dataclass
from pathlib import Path

from ecgpress.errors import ReadError
from ecgpress.records import names
from ecgpress.records.encoding import detect_encoding
from ecgpress.records.text import cells
from ecgpress.records.text.cells import SINGLE, SPACES
from ecgpress.records.text.preamble import Preamble, is_setting, read_preamble

MAX_COLUMNS = 256
_HEAD_BYTES = 2**18
_SAMPLE_ROWS = 400
_STARTS_LIKE_DATA = re.compile(r"[\s\"'\[,;|]*[-+]?[.,]?\d")


@dataclass(frozen=True)
class Layout:
    encoding: str
    delimiter: str
    #: The characters that mark decimals, and the one, if any, that groups thousands.
    decimal_marks: str
    group_mark: str
    #: Lines above the first row of samples.
    skipped_lines: int
    #: Per column. Titles and units are empty where the file has none.
    titles: list[str]
    units: list[str]
    is_numeric: list[bool]
    #: The first rows, each as wide as the table.
    rows: list[list[str]]
    preamble: Preamble
    #: What separates the samples of a file that has them all on one line.
    row_separator: str = ""


def find_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = detect_encoding(head)
    lines = re.split(r"\r\n|\r|\n", cells.plain_text(head.decode(encoding, errors="replace")))
    separator = _row_separator(lines)
    if separator:
        lines = "\n".join(lines).replace(separator, "\n").split("\n")
    if len(head) == _HEAD_BYTES:
        lines.pop()
    # Spread over the head, so that a flat start does not hide how numbers are written.
    body = [line for line in lines if _STARTS_LIKE_DATA.match(line)]
    if len(body) < sum(map(bool, lines)) / 10:
        body = [line for line in lines if re.search(r"\d", line)]
    body = body[:: len(body) // _SAMPLE_ROWS + 1]
    layout = _lay_out(lines, body, encoding, _delimiter(body), separator)
    if layout and layout.delimiter == "," and _commas_are_decimal(layout, body):
        layout = _lay_out(lines, body, encoding, SINGLE, separator)
    if layout is None:
        raise ReadError(f"{path.name} is text without a table of numbers, so it holds no ECG.")
    if len(layout.titles) > MAX_COLUMNS:
        raise ReadError(
            f"{path.name} has over {MAX_COLUMNS} columns; each lead must be a column, with a row "
            "for each sample."
        )
    titled = max((index + 1 for index, title in enumerate(layout.titles) if title), default=0)
    if layout.delimiter == "," and titled and _splits_decimals(layout, titled):
        raise ReadError(
            f"{path.name} uses commas both between cells and before decimals; save it with "
            "semicolons or decimal points."
        )
    return layout


def _row_separator(lines: list[str]) -> str:
    numeric = [line for line in lines if _STARTS_LIKE_DATA.match(line)]
    if len(numeric) != 1:
        return ""
    return next((mark for mark in "\t;, " if numeric[0].count(mark) > MAX_COLUMNS), "")


def _delimiter(body: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line) for line in body]

    def mostly(pattern: str) -> bool:
        return sum(re.search(pattern, line) is not None for line in bare) > len(bare) / 2

    for mark in ";|":
        if mostly(re.escape(mark)):
            return mark
    if mostly(r"[^,\s]\s*\t"):
        return "\t"
    spaced = sum(
        len(row := cells.split(line, SPACES)) > 1
        and not any(cell.endswith(",") or cell.startswith(",") for cell in row)
        and sum(map(cells.is_value, row)) > 1
        and not all(map(cells.is_value, cells.split(line, ",")) if "," in line else [False])
        for line in body
    )
    if spaced > len(body) / 2:
        return SPACES
    if any("," in line for line in bare[len(bare) // 2 :]) and mostly(r",|^\s*[-+]?[\d.]+\s*$"):
        return ","
    return SPACES if mostly(r"\S +\S") else SINGLE


def _commas_are_decimal(layout: Layout, body: list[str]) -> bool:
    """Whether rows such as 27,648 are one number each and not two."""
    one_number = sum(cells.is_number(line.strip()) for line in body) >= 0.9 * len(body)
    # No column of whole numbers has a -0 in it, whatever stands above it.
    if not one_number or any(layout.titles[1:]):
        return one_number and any(re.fullmatch(r"-0,\d+", line.strip()) for line in body)
    if any(layout.titles) or layout.preamble.lead:
        return True
    if not any("." in line for line in body):
        return any(re.search(r",0\d|^\s*-0,", line) for line in body)
    # Rows such as 1,234.5 are numbers only if the smaller ones among them have no comma.
    return sum("," in line for line in body) < 0.9 * len(body)


def _splits_decimals(layout: Layout, titled: int) -> bool:
    wider = sum(any(row[titled:]) for row in layout.rows) > len(layout.rows) / 2
    return wider and not any("." in cell for row in layout.rows for cell in row)


def _lay_out(
    lines: list[str], body: list[str], encoding: str, delimiter: str, separator: str
) -> Layout | None:
    sample = [row for line in body if (row := cells.split(line, delimiter)[: MAX_COLUMNS + 1])]
    columns = list(itertools.zip_longest(*sample, fillvalue=""))
    numeric = [
        sum(map(cells.is_value, column)) >= 0.6 * sum(map(bool, column)) for column in columns
    ]
    if not any(itertools.compress((any(map(cells.is_number, one)) for one in columns), numeric)):
        return None
    usual = statistics.mode(map(len, sample))
    first = _first_row(lines, delimiter, numeric, usual)
    if first is None:
        return None
    rows = (cells.split(line, delimiter) for line in lines[first : first + 2 * _SAMPLE_ROWS])
    data = [row for row in rows if _is_data(row, numeric)]
    titles, unit_row, above = _titles(lines[:first], delimiter, usual)
    width = max(len(titles), *map(len, data))
    if len(titles) == usual - 1 == width - 1 and [row[0] for row in data[:3]] == ["1", "2", "3"]:
        # R writes no title above its row numbers.
        titles = ["", *titles]
    numbers = [cell for row in sample + data for cell in row if cells.is_number(cell)]
    return Layout(
        encoding,
        delimiter,
        *_marks(numbers, delimiter),
        first,
        _padded(titles, width),
        _padded(unit_row, width),
        [*numeric, *[True] * width][:width],
        [_padded(row, width) for row in data],
        read_preamble(above),
        separator,
    )


def _is_data(row: list[str], numeric: list[bool]) -> bool:
    held = [cell for cell in itertools.compress(row, numeric) if cell]
    return bool(held) and all(map(cells.is_value, held)) and not row[0].startswith(("# ", "%"))


def _first_row(lines: list[str], delimiter: str, numeric: list[bool], usual: int) -> int | None:
    first, data_rows, other_rows = None, 0, 0
    for number, line in enumerate(lines):
        row = cells.split(line, delimiter)
        if not row:
            continue
        whole = len(row) >= usual or (delimiter != SPACES and line.count(delimiter) >= usual - 1)
        is_rule = set(line) <= set("-\t ,;|") and "--" in line
        if _is_data(row, numeric) and not is_rule and not (first is None and _numbers_columns(row)):
            if first is None and whole and not is_setting(row):
                first = number
            data_rows += first is not None
        elif first is not None:
            other_rows += 1
            # A number among the title lines is not yet the table.
            is_heading = any(map(cells.is_plain_title, row)) or is_setting(row)
            if data_rows <= 3 and (is_heading or other_rows > data_rows):
                first, data_rows, other_rows = None, 0, 0
        if data_rows + other_rows >= 20:
            break
    return first if data_rows > other_rows else None


def _numbers_columns(row: list[str]) -> bool:
    """pandas titles nameless columns 0, 1, 2."""
    titles = row[1:] if row[0] == "" else row
    return (len(row) > 2 or row[0] == "") and titles == [str(n) for n in range(len(titles))]


def _titles(above: list[str], delimiter: str, usual: int) -> tuple[list[str], list[str], list[str]]:
    """Return the titles, the units, and the lines that are neither."""
    rest = [line for line in above if re.search(r"[^\s,;|\"'=#-]", line)]
    unit_row: list[str] = []
    labelled = {row[0]: row[1:] for line in rest if (row := cells.split(line, delimiter))}
    if "ChannelTitle=" in labelled:
        # LabChart, whose rows begin with the time unless that was switched off.
        titles, unit_row = labelled["ChannelTitle="], labelled.get("UnitName=", [])
        time = ["time"] * (usual > len(titles))
        return [*time, *titles], [*[""] * len(time), *unit_row], rest
    for index in range(len(rest) - 1, max(len(rest) - 5, -1), -1):
        row = _title_cells(rest[index], delimiter, usual)
        if not row or is_setting(row):
            continue
        if all(map(cells.is_unit, row)) and (len(row) > 1 or usual == 1):
            unit_row = unit_row or row
            del rest[index]
        elif len(row) < usual - 1 or (delimiter == SINGLE and len(row) > 1):
            continue
        elif any(map(cells.is_plain_title, row)) or (
            len(row) > 2 and any(map(names.names_ecg, row))
        ):
            del rest[index]
            return row, unit_row, rest
    return [], unit_row, rest


def _title_cells(line: str, delimiter: str, usual: int) -> list[str]:
    line = re.sub(r"^\s*(#|%|//)+ *(?=\w)", "", line)
    if delimiter == SINGLE and len(row := cells.split(line, ",")) > 1:
        return row
    if delimiter != SPACES:
        return cells.split(line, delimiter)
    row = re.split(r"\s*\t\s*|\s{2,}", line.strip())
    if len(row) == usual:
        return [cell.strip("\"'") for cell in row]
    # Titles of more than one word: "Elapsed time", "sample #", "Lead II (mV)".
    row = cells.split(line, SPACES)
    if len(row) > usual:
        joined = r"(?i)(?:(?:elapsed|lead|channel) )?\S+(?: #| [(\[][^)\]]*[)\]])?"
        row = re.findall(joined, " ".join(line.split()))
    return row


def _marks(numbers: list[str], delimiter: str) -> tuple[str, str]:
    """Return the decimal marks and the thousands mark. 1,234 alone could have either."""
    decimal = set()
    doubtful = []
    for number in numbers:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", number):
            doubtful.append(number)
        elif marks := re.findall("[.,]", number):
            decimal.add(marks[-1])
    if not decimal and doubtful:
        # 995 beside 1,011 is a thousand; 2 beside 1,011 is not.
        whole = [abs(int(number)) for number in numbers if re.fullmatch(r"[-+]?\d+", number)]
        largest = max(int(re.findall(r"\d+", number)[0]) for number in doubtful)
        if len(whole) > len(numbers) / 10 and max(whole) > 20 * largest:
            return "", re.findall("[.,]", doubtful[0])[0]
    others = {re.findall("[.,]", number)[0] for number in doubtful} - decimal
    if len(decimal) == 1 and (others or delimiter in (",", SINGLE)):
        return (".", ",") if decimal == {"."} else (",", ".")
    return ".,", ""


def _padded(row: list[str], width: int) -> list[str]:
    return [*row, *[""] * width][:width]
