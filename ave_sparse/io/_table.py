"""A table of numbers from text, as people and spreadsheets save it."""

import re
from contextlib import suppress

import numpy as np

from ._delimiter import find_delimiter, is_one_column, refuse_split_numbers
from ._empty import without_empty_columns
from ._headings import count_headings
from ._labels import has_series_header, without_labels
from ._lines import Line, Row, content, split
from ._notes import without_notes
from ._numbers import decimal_mark, grouped_or_decimal, number, only_grouped, plain_table
from ._reading import Hints, Reading
from ._triplets import triplet_columns, triplet_names

_TEXT_AFTER_A_VALUE = (
    "text after a value may be a unit or a factor; give bare values in one unit, "
    "and put a remark after # or in a last column headed 'note'"
)


def _fault(cell: str, follows_a_value: bool) -> str:
    """Say why a cell has no value."""
    fault = f"{cell[:40]!r} is not a number"
    if not cell:
        return "the cell is empty"
    if re.fullmatch(r"\(?[\d.eE+-]*\d[ij]\)?", cell):
        return f"{cell[:40]!r} is complex; only real problems are supported"
    if follows_a_value or re.match(r"[-+]?\.?\d", cell):
        return f"{fault}, and {_TEXT_AFTER_A_VALUE}"
    return f"{fault}; if the line is a title, begin it with #" if cell.isalpha() else fault


def _cell_by_cell(rows: list[Row], mark: str, columns: list[int]) -> np.ndarray:
    first_line, first = rows[0]
    table = []
    for k, row in rows:
        values = [number(cell, mark) for cell in row]
        if None in values:
            j = values.index(None)
            raise ValueError(f"line {k}, column {columns[j]}: {_fault(row[j], j > 0)}")
        if len(row) != len(first):
            raise ValueError(
                f"line {k} has {len(row)} values, but line {first_line} has {len(first)}: "
                "a cell is empty or missing"
            )
        table.append(values)
    return np.array(table)


def _values(
    lines: list[Line], delimiter: str | None, names: list[str], hints: Hints, reading: Reading
) -> np.ndarray:
    """Read the rows below the headings, without their labels and empty columns."""
    # Most large tables are plain numbers. Labels among those count, or have a header.
    if delimiter != ";" and hints.decimal != "comma":
        with suppress(ValueError):
            table = plain_table((line for _, line in lines), delimiter)
            counts = any((np.diff(edge) == 1).all() for edge in (table[0], table[:, 0]))
            width = table.shape[1]
            if width == 1 or (width == 3 and triplet_columns(names)) or not (counts or names):
                reading.names = names
                return table
    rows = [(k, split(line, delimiter)) for k, line in lines]
    rows, names = without_empty_columns(rows, names, reading)
    is_quoted = all(re.fullmatch(r'\s*"\d+"[^"]+', line) for _, line in lines)
    rows = without_labels(rows, names, is_quoted, hints, reading)
    has_semicolons = delimiter == ";" and len(rows[0][1]) > 1
    cells = ((f"line {k}", cell) for k, row in rows for cell in row)
    mark = hints.decimal or decimal_mark(cells, points_may_group=has_semicolons)
    reading.commas = mark == "comma" or (has_semicolons and not any("." in s for _, s in lines))
    if mark == "point":
        with suppress(ValueError):
            return np.array([row for _, row in rows], float)
    return _cell_by_cell(rows, mark, reading.columns)


def _check_points(lines: list[Line], may_be_triplets: bool, reading: Reading) -> None:
    """Refuse 1.500 beside 750: what pads the one with zeros would have padded the other."""
    body = "\n".join(line for _, line in lines)
    reading.grouped = only_grouped(body)
    padded = reading.grouped and re.search(r"[-+]?(?<!\d)\d+\.\d\d0", body)
    # The indices of triplets are bare digits whatever the values are.
    bare = r"(?<![\w.])\d+[ \t]*$" if may_be_triplets else r"(?<![\w.])\d+(?![\w.])"
    if padded and re.search(bare, body, re.M):
        k, _ = lines[body.count("\n", 0, padded.start())]
        raise ValueError(f"line {k}: {grouped_or_decimal(padded[0])}")


def read_table(text: str, hints: Hints, reading: Reading) -> np.ndarray:
    """Read the numbers, with one row of the array for each line."""
    lines = without_notes(content(text))
    if not lines:
        raise ValueError("it holds no numbers")
    delimiter = find_delimiter(lines)
    count = count_headings(lines, delimiter, hints)
    heading = ""
    if count:
        k, heading = lines[count - 1]
        reading.heading = f" (line {k}, {heading[:40]!r}, was taken for a heading)"
    lines = lines[count:]
    if delimiter == "," and hints.vector and is_one_column(lines, heading, hints, reading):
        delimiter = ";"
    if hints.vector and not count and has_series_header(lines, hints.size, reading):
        lines = lines[1:]
    if delimiter == ",":
        refuse_split_numbers(lines, heading, hints.decimal)
    table = _values(lines, delimiter, split(heading, delimiter) if count else [], hints, reading)
    if not (hints.decimal or reading.commas or delimiter == ","):
        _check_points(lines, table.shape[1] == 3 and not hints.vector, reading)
    if not (hints.vector or reading.labels):
        reading.names = triplet_names(text, lines[0][0]) or reading.names
    return table
