"""A table of numbers from text, as people and spreadsheets save it."""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from itertools import chain

import numpy as np

from .._checks.arrays import Vector
from ._numbers import DECIMAL_FLAG, decimal_mark, is_number, number
from ._reading import Hints, Reading

Line = tuple[int, str]
Row = tuple[int, list[str]]

_BLANK = re.compile(r"""[\s,;|"]*(?:$|%|#(?![A-Z/0]+[!?]?(?:$|[\s,;]))|//)""")
_WORD = re.compile(r"[^\W\d]+")
_NUMERIC_WORDS = {"e", "d", "inf", "infinity", "nan", "na", "n", "null", "none"}
_MOST_HEADINGS = 20


def _content(text: str, first_line: int) -> list[Line]:
    """The lines that are neither blank nor comments."""
    text = text.replace("\u2212", "-").replace("\u200b", "")
    if "#" in text:
        text = re.sub(r"(?<=[\d.])[ \t]+#(?![A-Z/0]+[!?]?(?:$|[\s,;])).*", "", text, flags=re.M)
    lines = enumerate(text.split("\n"), first_line)
    # A lone "" is how a writer of CSV marks an empty cell in a single column.
    return [
        (k, line)
        for k, line in lines
        if line[:1].isdigit() or line == '""' or not _BLANK.match(line)
    ]


def _has_words(line: str) -> bool:
    if line == '""':
        return False
    if re.search(
        r"#[A-Z/0]+|\b[Nn]/[Aa]\b", line
    ):  # A spreadsheet's error value stands for a number.
        return False
    words = {word.lower() for word in _WORD.findall(line)}
    return bool(words - _NUMERIC_WORDS) or not (re.search(r"\d", line) or words - {"e", "d", "n"})


def _one_column(lines: list[Line], names: str, hints: Hints) -> bool:
    """Whether the commas of a vector's lines lie within its numbers, and not between them."""
    cells = [line.strip().strip('"') for _, line in lines]
    if not hints.vector or not all(map(is_number, cells)):
        return False
    if len(cells) == 1 and hints.size is not None:
        return hints.size == 1
    if hints.decimal:
        return hints.decimal == "comma" or len(cells) > 1 or bool(re.search(r",0\d", cells[0]))
    before = [cell.partition(",")[0] for cell in cells if "," in cell]
    counting = any(before == [str(k + start) for k in range(len(cells))] for start in (0, 1))
    if len(cells) == 1 or counting or "," in names:
        k, line = next(item for item in lines if "," in item[1])
        raise ValueError(f"line {k}: {line.strip()!r} could be one number or two; {DECIMAL_FLAG}")
    return True


def _delimiter(lines: list[Line], body: str, names: str, hints: Hints) -> str | None:
    """The character between cells; None for runs of spaces."""
    for mark in ";|":
        if mark in body:
            return mark
    spaced = re.search(r'[\w."][ \t]+[\w."+-]', body)
    if "\t" in body:
        # Tabs that only align numbers are spaces. Others can enclose an empty cell.
        aligned = (
            re.search(r"[\w.] +[\w.+-]", body) or len({line.count("\t") for _, line in lines}) > 1
        )
        if spaced and not aligned:
            return "\t"
    if "," not in body or (spaced and not re.search(r'",|,"|,[ \t]|[ \t],', body)):
        return None
    return ";" if _one_column(lines, names, hints) else ","


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.split(r"[ \t]+", line.strip())]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"it is not a table: {error}") from None
    return [cell.strip() for cell in cells]


def _without_margins(rows: list[Row], names: list[str]) -> list[Row]:
    """Drop empty columns at the edges, and the row labels that pandas and R write."""
    widths = [max((j + 1 for j, cell in enumerate(cells) if cell), default=0) for _, cells in rows]
    width = max(1, *widths, len(names) if all(names[1:]) and len(names) == len(rows[0][1]) else 0)
    left = min(next((j for j, cell in enumerate(cells) if cell), width) for _, cells in rows)
    rows = [(k, cells[left:width]) for k, cells in rows]
    first = rows[0][1]
    numbered = len(rows) > 1 and first == ["", *map(str, range(len(first) - 1))]
    if numbered or (len(names) == width > 1 and not left and not names[0] and all(names[1:])):
        labels = [cells[0] for _, cells in rows[numbered:]]
        if any(labels == [str(k + start) for k in range(len(labels))] for start in (0, 1)):
            return [(k, cells[1:]) for k, cells in rows[numbered:]]
    return rows


def _cell_by_cell(rows: list[Row], delimiter: str | None, decimal: str | None) -> Vector:
    cells = ((k, cell) for k, row in rows for cell in row)
    semicolons = delimiter == ";" and len(rows[0][1]) > 1
    mark = decimal or decimal_mark(cells, points_may_group=semicolons)
    width, values = len(rows[0][1]), []
    for k, row in rows:
        for column, cell in enumerate(row, 1):
            if (value := number(cell, mark)) is None:
                fault = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
                if re.fullmatch(r"\(?[\d.eE+-]*\d[ij]\)?", cell):
                    fault = f"{cell[:40]!r} is complex; only real problems are supported"
                raise ValueError(f"line {k}, column {column}: {fault}")
            values.append(value)
        if len(row) != width:
            raise ValueError(
                f"line {k} has {len(row)} values, but line {rows[0][0]} has {width}: "
                "a cell is empty or missing"
            )
    return np.reshape(values, (len(rows), width))


def read_table(text: str, hints: Hints, reading: Reading, first_line: int = 1) -> Vector:
    """The numbers, with one row of the array for each line."""
    lines = _content(text, first_line)
    candidates = lines[:_MOST_HEADINGS] if hints.headings else []
    plain_lines = (k for k, (_, line) in enumerate(candidates) if not _has_words(line))
    with_digits = (k for k, (_, line) in enumerate(candidates) if re.search(r"\d", line))
    count = next(chain(plain_lines, with_digits), 0)
    headings, lines = lines[:count], lines[count:]
    if not lines:
        raise ValueError("it holds no numbers")
    body, names = "\n".join(line for _, line in lines), headings[-1][1] if headings else ""
    delimiter = _delimiter(lines, body, names, hints)
    width = len(_split(lines[0][1], delimiter)) if headings else 0
    for heading in headings:
        cells = _split(heading[1], delimiter)
        mostly_numbers = 2 * sum(map(is_number, cells)) > width or re.match(r"[+-]?\.?\d", cells[0])
        if len(cells) == width and mostly_numbers and (width > 1 or " " not in cells[0]):
            lines.insert(0, heading)  # Not a heading, but a row with a fault to report.
            break
    if delimiter == "," and not hints.decimal:
        for k, line in lines if re.search(r"\d,0\d", body) else ():
            if found := re.search(r'(?:^|,)[ +-]*(\d+,0\d+)(?![^"]*"(?:,|$))', line):
                raise ValueError(
                    f"line {k}: {found[1]!r} could be one number or two; {DECIMAL_FLAG}"
                )
    labels = _split(names, delimiter) if names else [""]
    if delimiter in (None, ",", "\t") and hints.decimal != "comma" and (not names or labels[0]):
        with suppress(ValueError):  # Most files are plain, and NumPy reads those quickly.
            plain = (line.replace("D", "e").replace("d", "e") for _, line in lines)
            return np.loadtxt(plain, delimiter=delimiter, comments=None, ndmin=2)
    rows = _without_margins([(k, _split(line, delimiter)) for k, line in lines], labels)
    return _cell_by_cell(rows, delimiter, hints.decimal)
