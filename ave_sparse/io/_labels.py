"""The row labels and numbered columns that pandas, R and spreadsheets write around a table.

Labels that are numbers are dropped only on evidence: a header that leaves their column unnamed or
names an index, quotes, or a count in bare digits beside values that all have a decimal mark.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from ._lines import ERROR_VALUE, LETTER, Line, Row
from ._numbers import is_number
from ._reading import Hints, Reading
from ._triplets import LAYOUT_FLAG, triplet_columns

_INDEX = re.compile(
    r"|#|index|idx|id|(?:node|dof|row|point)(?:[ _]?id)?|n[or]\.?|label|name|ticker|symbol|asset"
    r"|tenor|date|unnamed: 0",
    re.I,
)
_PLACEHOLDER = re.compile(
    rf"(?-i:{ERROR_VALUE})|(?!\ufffd\ufffd)[\W_]+"
    r"|n[/.]?a\.?|null|none|missing|unknown|error|err:\d+|tb[acd]|true|false",
    re.I,
)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?: [\d:.+-]+)?|\d{4}-\d\d")
_COMPLEX = re.compile(r"\(?[\d.eE+-]*\d[ij]\)?")
_ZERO_OR_HEADER = "'0' could be a value, or the header that pandas writes"
_FROM_ZERO = "; if these are triplets that count from zero, add 1 to each index"
_NO_HEADER = "save it without one (in pandas, header=False)"


def names_an_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(name))


def is_placeholder(cell: str) -> bool:
    """Whether it stands where a number is missing."""
    return bool(_PLACEHOLDER.fullmatch(cell))


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(cell))


def _is_word(cell: str) -> bool:
    letters = re.search(LETTER, cell) and not is_number(cell) and not is_complex(cell)
    return bool(letters or _DATE.fullmatch(cell))


def _are_words(labels: list[str], some: bool = False) -> bool:
    """Whether these are text labels. Under a header `some` is enough: a ticker may be 7203."""
    named = any(_is_word(label) and not is_placeholder(label) for label in labels)
    return named and (some or all(map(_is_word, labels)))


def is_count(cells: list[str], starts: Iterable[int] = (0, 1)) -> bool:
    """Whether they are 0, 1, ... or 1, 2, ... in bare digits."""
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def _are_floats(cells: Iterable[str]) -> bool:
    """Whether none is in bare digits, so that one which is cannot have come from the same array."""
    return not any(cell.lstrip("+-").isdigit() for cell in cells)


def _are_padded(cells: list[str]) -> bool:
    """Whether a whole number is written like 2.0, by what would have written 0 as 0.0."""
    return _are_floats(cells) and any(cell.endswith((".0", ",0")) for cell in cells)


def _values(rows: list[Row], left: int = 0) -> list[str]:
    return [cell for _, cells in rows for cell in cells[left:]]


def without_series_header(lines: list[Line], size: int | None, reading: Reading) -> list[Line]:
    """Drop the ``0`` with which pandas heads an unnamed column, if the size shows it to be that."""
    if lines[0][1].strip('" ') != "0" or len(lines) == 1 or not is_number(lines[1][1].strip('" ')):
        return lines
    values = [line.strip('" ') for _, line in lines[1:]]
    doubt = f"line {lines[0][0]}: {_ZERO_OR_HEADER}"
    if size == len(values) and _are_floats(values):
        reading.notes.append(f"{doubt}; it was taken for the header")
        return lines[1:]
    if size == len(values) or (size is None and _are_padded(values)):
        raise ValueError(f"{doubt}; {_NO_HEADER}, or write the value as 0.0")
    if _are_padded(values) or (size is None and _are_floats(values)):
        reading.doubts.append(f"{doubt}; it was read as a value")
    return lines


def _heads_labelled_rows(rows: list[Row], hints: Hints, reading: Reading) -> bool:
    """Whether the first row is a corner, and then numbers that name the columns."""
    corner, *names = rows[0][1]
    labels = [cells[0] for _, cells in rows[1:]]
    if not names or not labels or is_number(corner):
        return False
    if names_an_index(corner) and (is_count(names, [0]) or _are_words(labels, some=True)):
        return True
    if is_count(names) and is_count(labels):
        return len(labels) > 1
    if names == labels:
        # A symmetric matrix with a fault in its first cell has such a row too, but seldom in order.
        in_order = names == sorted(set(names), key=lambda name: (len(name), name))
        return _are_words(labels) or (len(names) > 1 and in_order)
    if not hints.vector or names != ["0"]:
        return is_count(names) and len(names) == len(labels) > 1
    # This is pandas' header for a series, or else a labelled zero.
    if hints.size is not None:
        return hints.size == len(labels)
    if _are_padded(_values(rows[1:], 1)) or not _are_words(labels):
        return True
    reading.doubts.append(f"line {rows[0][0]}: {_ZERO_OR_HEADER}; it was read as a value")
    return False


def _heads_plain_rows(rows: list[Row], hints: Hints) -> bool:
    """Whether the first row is pandas' 0, 1, ... over rows that have no labels."""
    (line, names), *others = rows
    if len(names) < 2 or not others or not is_count(names, [0]) or hints.layout == "triplets":
        return False
    if hints.vector:
        return len(others) == 1 and (len(names) > 2 or _are_floats(_values(others)))
    if len(rows) != len(names) and _are_floats(_values(others)):
        return True
    if len(others) == len(names) and not hints.layout:
        raise ValueError(
            f"line {line}: 0, 1, ... could be values, or the header that pandas writes; "
            f"{_NO_HEADER}, or keep it with --layout dense (in Python, layout=){_FROM_ZERO}"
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
    raise ValueError(
        "its first column counts the rows, and could be values or an index column; "
        f"save it without one (in pandas, index=False; in R, row.names=FALSE){_FROM_ZERO}"
    )


def _has_labels(rows: list[Row], names: list[str], quoted: bool, hints: Hints) -> bool:
    labels = [cells[0] for _, cells in rows]
    width = len(rows[0][1])
    if width < 2:
        return False
    # A faulty table is refused either way, but its message should not blame a label.
    if any(len(cells) != width for _, cells in rows) or not is_number(rows[0][1][-1]):
        return _are_words(labels)
    named = len(names) == width
    # R's write.table has no cell in its header for the labels.
    short = len(names) == width - 1
    if short and quoted:
        return True
    if triplet_columns(names[-3:]) and not hints.vector:
        return width == 4 and (named or is_count(labels))
    if named and not names[0]:
        return (
            hints.vector or width != len(rows) or is_count(labels) or _are_words(labels, some=True)
        )
    indexed = named and names_an_index(names[0])
    if hints.vector and len(rows) == 1:
        if hints.size == width - 1:
            return indexed or (labels[0].isalpha() and _are_words(labels))
        return indexed and not is_number(labels[0])
    one_too_many = width - 1 == (1 if hints.vector else hints.columns or len(rows))
    if _are_words(labels, some=one_too_many and named):
        return named or short or (one_too_many and len(rows) > 1)
    if one_too_many and (indexed or quoted or names[1:] in (labels, ["0"])):
        return True
    if len(rows) < 2 or not is_count(labels):
        return False
    return indexed or (one_too_many and (short or _counts_the_rows(rows, named, hints)))


def require_same_order(labels: list[str], others: list[str], whose: str) -> None:
    """Values are read by position, so labels in another order would pair the wrong ones."""
    if labels != others and sorted(labels) == sorted(others):
        raise ValueError(f"its labels are not in the order of {whose}; put them in the same order")


def without_labels(
    rows: list[Row], names: list[str], quoted: bool, hints: Hints, reading: Reading
) -> list[Row]:
    """The values alone. `quoted` is whether only the first cell of a row is in quotes."""
    first = rows[0][1]
    labels = [cells[0] for _, cells in rows]
    # pandas prints no corner above its labels.
    no_corner = len(rows) > 2 and len(first) == len(rows[1][1]) - 1
    printed = no_corner and is_count(first) and is_count(labels[1:])
    only_counts = ""
    if printed or _heads_labelled_rows(rows, hints, reading):
        names = rows.pop(0)[1]
        labelled = True
    elif len(names) != len(first) and _heads_plain_rows(rows, hints):
        names = rows.pop(0)[1]
        labelled = False
        only_counts = "row"
    else:
        labelled = _has_labels(rows, names, quoted, hints)
        if labelled and not (names or quoted or hints.columns) and is_count(labels):
            only_counts = "column"
    if only_counts and not (hints.vector or hints.square or _are_padded(_values(rows, labelled))):
        reading.doubts.append(
            f"its first {only_counts} only counts, and was taken for labels; if it holds values, "
            "write them with decimal marks, and otherwise delete it"
        )
    width = len(rows[0][1]) - labelled
    reading.names = names[-width:] if len(names) in (width, width + labelled) else []
    if not labelled:
        return rows
    labels = labels[-len(rows) :]
    del reading.columns[0]
    if not triplet_columns(reading.names):
        reading.labels = labels
        if hints.size is None and labels[-1].lower() in ("total", "sum", "grand total"):
            reading.doubts.append(f"line {rows[-1][0]}, {labels[-1]!r}, was read as one more row")
        require_same_order(labels, reading.names, "its columns")
        for start in (0, 1) if labels != reading.names else ():
            require_same_order(labels, [str(k + start) for k in range(len(rows))], "their numbers")
    return [(k, cells[1:] or [""]) for k, cells in rows]
