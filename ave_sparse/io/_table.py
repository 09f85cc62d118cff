"""A table of numbers from text, as people and spreadsheets save it."""

from __future__ import annotations

import re

import numpy as np

from .._checks.arrays import Vector
from ._delimiter import find_delimiter, refuse_split_numbers
from ._empty import without_empty_columns
from ._headings import count_headings, first_row
from ._labels import is_complex, is_placeholder, without_labels, without_series_header
from ._lines import Line, Row, content, split
from ._notes import NOTE, without_notes
from ._numbers import decimal_mark, grouped_or_decimal, number, only_grouped, plain_table
from ._reading import Hints, Reading
from ._triplets import triplet_columns

_TEXT_AFTER_A_VALUE = (
    "text after a value may be a unit or a factor; give bare values in one unit, "
    "and put a remark after # or in a last column headed 'note'"
)


def _quickly(lines: list[Line], delimiter: str | None) -> Vector | None:
    """The table, if it is plain enough for NumPy, as most are."""
    try:
        return plain_table((line for _, line in lines), delimiter)
    except ValueError:
        return None


def _may_have_labels(table: Vector, names: list[str]) -> bool:
    """Labels that are numbers are known only by a header, or by their counting."""
    counts = any((np.diff(line) == 1).all() for line in (table[0], table[:, 0]))
    headed = bool(names) and not triplet_columns(names)
    return table.shape[1] > 1 and (counts or headed)


def _fault(cell: str, follows_a_value: bool) -> str:
    """Why a cell has no value."""
    if not cell:
        return "the cell is empty"
    if is_complex(cell):
        return f"{cell[:40]!r} is complex; only real problems are supported"
    fault = f"{cell[:40]!r} is not a number"
    if "\ufffd" in cell:
        return f"{fault}; if it should be, save the file as UTF-8"
    if re.match(r"[-+]?\.?\d", cell) or (follows_a_value and not is_placeholder(cell)):
        return f"{fault}, and {_TEXT_AFTER_A_VALUE}"
    return fault


def _cell_by_cell(rows: list[Row], mark: str, columns: list[int]) -> Vector:
    width, values = len(rows[0][1]), []
    for k, row in rows:
        for column, cell in zip(columns, row, strict=False):
            value = number(cell, mark)
            if value is None:
                fault = _fault(cell, follows_a_value=column > columns[0])
                raise ValueError(f"line {k}, column {column}: {fault}")
            values.append(value)
        if len(row) != width:
            raise ValueError(
                f"line {k} has {len(row)} values, but line {rows[0][0]} has {width}: "
                "a cell is empty or missing"
            )
    return np.reshape(values, (len(rows), width))


def _check_points(lines: list[Line], triplets: bool, reading: Reading) -> None:
    """Refuse 1.500 beside 750: what pads the one with zeros would have padded the other."""
    body = "\n".join(line for _, line in lines)
    if not (grouped := only_grouped(body)):
        return
    reading.grouped = grouped
    padded = re.search(r"[-+]?(?<!\d)\d+\.\d\d0", body)
    # The indices of triplets are bare digits whatever the values are.
    bare = r"(?<![\w.])\d+[ \t]*$" if triplets else r"(?<![\w.])\d+(?![\w.])"
    if padded and re.search(bare, body, re.M):
        line, _ = lines[body.count("\n", 0, padded.start())]
        raise ValueError(f"line {line}: {grouped_or_decimal(padded[0])}")


def _triplet_names(text: str, first_row: int) -> list[str]:
    """The names of triplets' columns in any heading, or in a comment as by ``numpy.savetxt``."""
    for line in reversed(text[:10_000].split("\n")[: first_row - 1]):
        for delimiter in r"[,;|\t]", r"\s":
            cells = [cell.strip(' "#%') for cell in re.split(delimiter, line)]
            names = [cell for cell in cells if cell and not NOTE.fullmatch(cell)]
            if triplet_columns(names):
                return names
    return []


def read_table(text: str, hints: Hints, reading: Reading) -> Vector:
    """The numbers, with one row of the array for each line."""
    if not (lines := content(text)):
        raise ValueError("it holds no numbers")
    lines = without_notes(lines)
    count = count_headings(lines, hints.vector)
    heading = lines[count - 1][1] if count else ""
    delimiter = find_delimiter(lines[count:], heading, hints, reading)
    count = first_row(lines, count, delimiter, hints) if count else 0
    k, heading = lines[count - 1] if count else (0, "")
    if count:
        reading.heading = f" (line {k}, {heading[:40]!r}, was taken for a heading)"
    lines = lines[count:]
    if hints.vector and not count:
        lines = without_series_header(lines, hints.size, reading)
    if delimiter == "," and not hints.decimal:
        refuse_split_numbers(lines, heading)
    names = split(heading, delimiter) if heading else []

    table, mark = None, hints.decimal or "point"
    if delimiter != ";" and mark == "point":
        table = _quickly(lines, delimiter)
    if table is not None and not _may_have_labels(table, names):
        reading.names = names if len(names) == table.shape[1] else []
    else:
        quoted = all(re.fullmatch(r'\s*"\d+"[^"]+', line) for _, line in lines)
        rows = [(k, split(line, delimiter)) for k, line in lines]
        rows, names = without_empty_columns(rows, names, reading)
        rows = without_labels(rows, names, quoted, hints, reading)
        semicolons = delimiter == ";" and len(rows[0][1]) > 1
        cells = ((f"line {k}", cell) for k, row in rows for cell in row)
        mark = hints.decimal or decimal_mark(cells, points_may_group=semicolons)
        lines = [(k, ";".join(row)) for k, row in rows]
        quick = mark == "point" and all(all(row) and ";" not in "".join(row) for _, row in rows)
        table = _quickly(lines, ";") if quick else None
        table = _cell_by_cell(rows, mark, reading.columns) if table is None else table
        reading.commas = mark == "comma" or (semicolons and not any("." in s for _, s in lines))
    if not hints.decimal and mark == "point" and delimiter != ",":
        _check_points(lines, table.shape[1] == 3 and not hints.vector, reading)
    if not (hints.vector or reading.labels or triplet_columns(reading.names)):
        reading.names = _triplet_names(text, lines[0][0]) or reading.names
    return table
