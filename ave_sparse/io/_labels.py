"""The row labels and numbered columns that pandas, R and spreadsheets write around a table.

Labels that are numbers are dropped only on evidence: a header that leaves their column unnamed or
names an index, quotes, or a count in bare digits beside values that all have a decimal mark.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import pairwise

from ._lines import ERROR_VALUE, Line, Row
from ._numbers import is_number
from ._reading import Hints, Reading
from ._triplets import LAYOUT_FLAG, triplet_columns

_INDEX = re.compile(
    r"|#|index|idx|id|(?:node|dof|row|point)(?:[ _]?id)?|n[or]\.?|label|name|ticker|symbol|asset"
    r"|tenor|date|unnamed: 0",
    re.I,
)
_PLACEHOLDER = re.compile(
    rf"{ERROR_VALUE}|[\W_]+|n[/.]?a\.?|null|none|missing|unknown|error|err:\d+|tb[acd]|true|false",
    re.I,
)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?: [\d:.+-]+)?|\d{4}-\d\d")
_COMPLEX = re.compile(r"\(?[\d.eE+-]*\d[ij]\)?")
_NO_HEADER = "save it without one (in pandas, header=False)"


def names_an_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(name))


def is_placeholder(cell: str) -> bool:
    """Whether it stands where a number is missing."""
    return bool(_PLACEHOLDER.fullmatch(cell)) and not re.fullmatch(r"#[a-z]+", cell)


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(cell))


def _is_word(cell: str) -> bool:
    letters = re.search(r"[^\W\d]", cell) and not is_number(cell) and not is_complex(cell)
    return bool(letters or _DATE.fullmatch(cell))


def _are_words(labels: list[str], some: bool = False) -> bool:
    """Whether these are text labels. Under a header `some` is enough: a ticker may be 7203."""
    named = any(_is_word(label) and not is_placeholder(label) for label in labels)
    return named and (some or all(map(_is_word, labels)))


def _count(cells: list[str], starts: Iterable[int] = (0, 1)) -> bool:
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def _are_floats(cells: Iterable[str]) -> bool:
    """Whether none is in bare digits, so that one which is cannot have come from the same array."""
    return not any(cell.lstrip("+-").isdigit() for cell in cells)


def _are_padded(cells: list[str]) -> bool:
    """Whether a whole number is written like 2.0, by what would have written 0 as 0.0."""
    return _are_floats(cells) and any(cell.endswith((".0", ",0")) for cell in cells)


def _zero_or_header(line: int) -> str:
    return f"line {line}: '0' could be a value, or the header that pandas writes"


def _values(rows: list[Row], left: int) -> Iterable[str]:
    return (cell for _, cells in rows for cell in cells[left:])


def without_series_header(lines: list[Line], hints: Hints, reading: Reading) -> list[Line]:
    """Drop the ``0`` with which pandas heads an unnamed column."""
    if len(lines) < 2 or lines[0][1].strip('" ') != "0" or not hints.vector:
        return lines
    if hints.size not in (None, len(lines), len(lines) - 1) or not is_number(
        lines[1][1].strip('" ')
    ):
        return lines
    values = [line.strip('" ') for _, line in lines[1:]]
    floats, padded, doubt = _are_floats(values), _are_padded(values), _zero_or_header(lines[0][0])
    if hints.size == len(lines) - 1 and floats:
        reading.notes.append(
            f"took the '0' of line {lines[0][0]} for the header that pandas writes"
        )
        return lines[1:]
    if hints.size == len(lines) - 1 or (hints.size is None and padded):
        raise ValueError(f"{doubt}; {_NO_HEADER}, or write the value as 0.0")
    if padded or (hints.size is None and floats):
        reading.doubts.append(f"{doubt}; it was read as a value")
    return lines


def _heads_a_series(rows: list[Row], hints: Hints, reading: Reading) -> bool:
    """Whether ``name,0`` above labelled values is pandas' header, and not a value of zero."""
    if hints.size is not None or rows[0][1][1:] != ["0"]:
        return False
    if _are_padded(list(_values(rows[1:], 1))):
        return True
    reading.doubts.append(f"{_zero_or_header(rows[0][0])}; it was read as a value")
    return False


def _heads_labelled_rows(rows: list[Row], hints: Hints, reading: Reading) -> bool:
    """Whether the first row is a corner, and then numbers that name the columns."""
    (corner, *names), labels = rows[0][1], [cells[0] for _, cells in rows[1:]]
    if not names or not labels or is_number(corner) or len(rows[1][1]) != len(names) + 1:
        return False
    whole = all(name.isdecimal() for name in names)
    typed = whole and _are_floats(_values(rows[1:], 1))
    column = hints.vector and len(names) == 1
    if _are_words(labels, some=names_an_index(corner) or names == ["0"]):
        complete = len(labels) == (hints.size if column else len(names))
        if names_an_index(corner) or names == labels or (complete and (typed or _count(names))):
            return True
        return column and _heads_a_series(rows, hints, reading)
    if not corner and _count(names, [0]) and (len(names) > 1 or column or labels == names):
        return True
    if len(labels) < 2:
        return False
    # A symmetric matrix with a fault in its first cell also has its first row as its first column.
    if names == labels:
        rising = whole and all(float(a) < float(b) for a, b in pairwise(names))
        return rising or typed or (bool(corner) and names_an_index(corner))
    if column and names == ["0"]:
        return True
    return _count(labels) and (_count(names) or (column and names_an_index(corner)))


def _heads_plain_rows(rows: list[Row], hints: Hints) -> bool:
    """Whether the first row is pandas' 0, 1, ... over rows that have no labels."""
    (line, names), count = rows[0], len(rows) - 1
    if len(names) < 2 or not count or not _count(names, [0]) or hints.layout == "triplets":
        return False
    if hints.vector:
        return count == 1 and (len(names) > 2 or _are_floats(_values(rows[1:], 0)))
    if count != len(names) - 1 and _are_floats(_values(rows[1:], 0)):
        return True
    if count == len(names) and not hints.layout:
        triplets = "; if these are triplets, add 1 to each index" if count == 3 else ""
        raise ValueError(
            f"line {line}: 0, 1, ... could be values, or the header that pandas writes; "
            f"{_NO_HEADER}, or keep it with --layout dense (in Python, layout=){triplets}"
        )
    return False


def _counts_the_rows(rows: list[Row], named: bool, hints: Hints) -> bool:
    """Whether a first column of 0, 1, ... or 1, 2, ..., which is one too many, is an index."""
    could_be_triplets = len(rows[0][1]) == 3 and all(
        cell.isdigit() and cell.strip("0") for _, cells in rows for cell in cells[:2]
    )
    if could_be_triplets and hints.layout != "dense":
        if named and not hints.layout:
            raise ValueError(
                f"its first column could be row labels, or the i of triplets; {LAYOUT_FLAG}"
            )
        return False
    if named or _are_floats(_values(rows, 1)):
        return True
    if hints.layout:
        return False
    triplets = "; if these are triplets, add 1 to each index" if len(rows[0][1]) == 3 else ""
    raise ValueError(
        "its first column counts the rows, and could be values or an index column; "
        f"save it without one (in pandas, index=False; in R, row.names=FALSE){triplets}"
    )


def _has_labels(rows: list[Row], names: list[str], quoted: bool, hints: Hints) -> bool:
    labels, width = [cells[0] for _, cells in rows], len(rows[0][1])
    if width < 2:
        return False
    # A faulty table is refused either way, but its message should not blame a label.
    if any(len(cells) != width for _, cells in rows) or not is_number(rows[0][1][-1]):
        return _are_words(labels)
    if triplet_columns(names[-3:]) and width in (3, 4) and not hints.vector:
        return width == 4 and (len(names) == 4 or quoted or _count(labels))
    # R's write.table has no cell in its header for the labels.
    named, short = len(names) == width, len(names) == width - 1
    indexed = named and names_an_index(names[0])
    if hints.vector and len(rows) == 1:
        if indexed:
            unnamed_count = not names[0] and _count(labels)
            return not is_number(labels[0]) or hints.size == width - 1 or unnamed_count
        by_size = hints.size == width - 1 and labels[0].isalpha() and _are_words(labels)
        return by_size or (short and quoted)
    one_too_many = width == 2 if hints.vector else width == (hints.columns or len(rows)) + 1
    if named and not names[0]:
        square = not hints.vector and width == len(rows)
        return not (square and all(map(is_number, labels)) and not _count(labels))
    if _are_words(labels, some=one_too_many and (named or (short and quoted))):
        return (one_too_many and len(rows) > 1) or named or short
    if one_too_many and (indexed or quoted or (named and names[1:] == labels)):
        return True
    if len(rows) < 2 or not _count(labels):
        return False
    if (short and (one_too_many or quoted)) or (indexed and width == len(rows)):
        return True
    return one_too_many and _counts_the_rows(rows, named, hints)


def require_same_order(labels: list[str], others: list[str], whose: str) -> None:
    """Values are read by position, so labels in another order would pair the wrong ones."""
    if labels != others and sorted(labels) == sorted(others):
        mine, theirs = next(pair for pair in zip(labels, others, strict=True) if len(set(pair)) > 1)
        raise ValueError(
            f"its labels are not in the order of {whose}: {mine[:40]!r} stands in the place of "
            f"{theirs[:40]!r}; put them in the same order"
        )


def _doubt_a_count(line: str, values: Iterable[str], hints: Hints, reading: Reading) -> None:
    """Warn of a row or column that was dropped for its bare digits, if it could have fitted."""
    if not (hints.vector or hints.square or _are_padded(list(values))):
        reading.doubts.append(
            f"its first {line} only counts, and was taken for labels; if it holds values, write "
            "them with decimal marks, and otherwise delete it"
        )


def without_labels(
    rows: list[Row], names: list[str], quoted: bool, hints: Hints, reading: Reading
) -> list[Row]:
    """The values alone. `quoted` is whether only the first cell of a row is in quotes."""
    if not hints.headings:
        return rows
    first, labels = rows[0][1], [cells[0] for _, cells in rows[1:]]
    no_corner = len(labels) > 1 and len(first) == len(rows[1][1]) - 1
    numbered = no_corner and _count(first) and _count(labels)
    if numbered or _heads_labelled_rows(rows, hints, reading):
        rows, names, labelled = rows[1:], first, True
    elif len(names) != len(first) and _heads_plain_rows(rows, hints):
        rows, names, labelled = rows[1:], first, False
        _doubt_a_count("row", _values(rows, 0), hints, reading)
    else:
        labelled = _has_labels(rows, names, quoted, hints)
        if labelled and not (names or quoted or hints.columns) and _count([first[0], *labels]):
            _doubt_a_count("column", _values(rows, 1), hints, reading)
    width = len(rows[0][1]) - labelled
    reading.names = names[-width:] if len(names) in (width, width + labelled) else []
    if not labelled:
        return rows
    labels, reading.columns = [cells[0] for _, cells in rows], reading.columns[1:]
    if not triplet_columns(reading.names):
        reading.labels = labels
        if hints.size is None and labels[-1].lower() in ("total", "sum", "grand total"):
            reading.doubts.append(f"line {rows[-1][0]}, {labels[-1]!r}, was read as one more row")
        require_same_order(labels, reading.names, "its columns")
        for start in (0, 1) if labels != reading.names else ():
            require_same_order(labels, [str(k + start) for k in range(len(rows))], "their numbers")
    return [(k, cells[1:] or [""]) for k, cells in rows]
