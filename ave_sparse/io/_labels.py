"""The row labels and numbered columns that pandas, R and spreadsheets write around a table.

Labels that are numbers are dropped only on evidence: a header that leaves their column unnamed or
names an index, or a count in bare digits beside values that all have a decimal mark.
"""

import re

from ._lines import Line, Row
from ._numbers import is_number
from ._reading import Hints, Reading
from ._triplets import LAYOUT_FLAG, triplet_columns

#: The names of a column of labels. pandas leaves it empty.
INDEX = re.compile(
    r"(?i)|#|index|idx|id|(?:node|dof|row|point)(?:[ _]?id)?|n[or]\.?|label|name|ticker|symbol"
    r"|asset|tenor|date|unnamed: 0"
)
# It is a date, or has a letter and is not complex. A code page's letters become runs of U+FFFD.
_WORD = r"\d+[-/.]\d+[-/.]\d|\d{4}-\d\d$|(?!\(?[\d.eE+-]*\d[ij]\)?$|#).*(?:[^\W\d]|\ufffd{2})"
_PANDAS_HEADER = (
    "the header that pandas writes; save it with none (in pandas, header=False), or write 0 as 0.0"
)
_INDEX_COLUMN = (
    "its first column counts the rows, and could be values or an index column; "
    "save it with none (in pandas, index=False; in R, row.names=FALSE), or write 1 as 1.0"
)


def is_count(cells: list[str]) -> bool:
    """Tell whether they are 0, 1, ... or 1, 2, ... in bare digits."""
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in (0, 1))


def _is_word(cell: str) -> bool:
    return bool(re.match(_WORD, cell)) and not is_number(cell)


def _is_pandas(names: list[str]) -> bool:
    """Tell whether they are 0, 1, ..., as pandas names columns by default."""
    return names[:1] == ["0"] and is_count(names)


def _by_number(label: str) -> tuple[int, str]:
    return len(label), label


def _values(rows: list[Row], left: int = 0) -> list[str]:
    return [cell for _, cells in rows for cell in cells[left:]]


def _are_floats(cells: list[str]) -> bool:
    """Tell whether none is in bare digits, so that a cell which is must have another source."""
    return not any(cell.lstrip("+-").isdigit() for cell in cells)


def _are_padded(cells: list[str]) -> bool:
    """Tell whether a whole number is written like 2.0, by what would have written 0 as 0.0."""
    return _are_floats(cells) and any(cell.endswith((".0", ",0")) for cell in cells)


def has_series_header(lines: list[Line], size: int | None, reading: Reading) -> bool:
    """Tell whether a column's first value is really the 0 with which pandas heads a series."""
    zero, *values = (line.rstrip(",;|\t ").strip('" ') for _, line in lines)
    if zero != "0" or not values or not is_number(values[0]):
        return False
    doubt = f"line {lines[0][0]}: '0' could be a value, or {_PANDAS_HEADER}"
    if size == len(values) and _are_floats(values):
        reading.notes.append(f"line {lines[0][0]} was taken for the header that pandas writes")
        return True
    if size in (None, len(values)) and _are_padded(values):
        raise ValueError(doubt)
    if _are_padded(values) or (not size and _are_floats(values)):
        reading.doubts.append(doubt)
    return False


def _is_a_counter(values: list[str], doubt: str, hints: Hints, reading: Reading) -> bool:
    """Tell whether a row or column that counts, beside these values, holds labels."""
    if _are_floats(values):
        if not (hints.vector or hints.square or _are_padded(values)):
            reading.doubts.append(f"{doubt}. It only counts, and was taken for labels")
        return True
    if hints.layout:
        return False
    raise ValueError(f"{doubt}; if these are triplets that count from zero, add 1 to each index")


def _heads_labelled_rows(rows: list[Row], hints: Hints, reading: Reading) -> bool:
    """Tell whether the first row has numbers that name the columns, above rows with labels."""
    (k, first), *others = rows
    corner, *names = first
    labels = [cells[0] for _, cells in others]
    if not others or not names:
        return False
    if is_number(corner):  # pandas prints no corner above its labels.
        return len(others[0][1]) > len(first) and is_count(first) and is_count(labels)
    is_square = len(names) == len(labels) > 1
    if INDEX.fullmatch(corner) and (_is_pandas(names) or all(map(_is_word, labels))):
        return True
    if is_square and (is_count(names) or names == labels == sorted(set(names), key=_by_number)):
        return True
    if not _is_pandas(names):
        return False
    # This is pandas' header under a named index, or else a labelled row of 0, 1, ...
    if hints.size:
        return hints.size == len(labels)
    if is_count(labels) or _are_padded(_values(others, 1)):
        return True
    reading.doubts.append(f"line {k} was read as values, but could be {_PANDAS_HEADER}")
    return False


def _heads_plain_rows(rows: list[Row], hints: Hints, reading: Reading) -> bool:
    """Tell whether the first row is pandas' 0, 1, ... above rows that have no labels."""
    (k, first), *others = rows
    if len(first) < 2 or not others or not _is_pandas(first) or hints.layout == "triplets":
        return False
    values = _values(others)
    if hints.vector:
        return len(others) == 1 and (len(first) > 2 or _are_floats(values))
    if len(others) == len(first) or (len(rows) != len(first) and _are_floats(values)):
        doubt = f"line {k}: 0, 1, ... could be values, or {_PANDAS_HEADER}"
        return _is_a_counter(values, doubt, hints, reading)
    return False


def _has_labels(
    rows: list[Row], names: list[str], is_quoted: bool, hints: Hints, reading: Reading
) -> bool:
    """Tell whether the first column holds labels, given the header's `names`."""
    labels = [cells[0] for _, cells in rows]
    width = len(rows[0][1])
    is_named = len(names) == width
    is_indexed = is_named and bool(INDEX.fullmatch(names[0]))
    if width < 2:
        return False
    if triplet_columns(names[-3:]) and not hints.vector:
        return width == 4 and (is_named or is_count(labels))
    if len(rows) == 1:
        return is_indexed or (hints.size == width - 1 and labels[0].isalpha())
    if is_quoted or all(map(_is_word, labels)) or (is_named and not names[0]):
        return True
    if width - 1 != (1 if hints.vector else hints.columns or len(rows)):
        return is_indexed and is_count(labels)
    # From here on, the table has one column too many.
    if is_indexed or names[-len(labels) :] == labels or (is_named and any(map(_is_word, labels))):
        return True
    if not is_count(labels) or hints.layout == "triplets":
        return False
    if len(names) == width - 1:  # R's write.table has no cell in its header for the labels.
        return True
    could_be_triplets = width == 3 and labels[0] == "1" and all(row[1].isdigit() for _, row in rows)
    if could_be_triplets and not hints.layout:
        if is_named:
            raise ValueError(
                f"its first column could be row labels, or the i of triplets; {LAYOUT_FLAG}"
            )
        return False
    return is_named or _is_a_counter(_values(rows, 1), _INDEX_COLUMN, hints, reading)


def require_same_order(labels: list[str], others: list[str], whose: str) -> None:
    """Refuse the same labels in another order, since values are paired by position."""
    if labels != others and sorted(labels) == sorted(others):
        raise ValueError(f"its labels are not in the order of {whose}; put them in the same order")


def without_labels(
    rows: list[Row], names: list[str], is_quoted: bool, hints: Hints, reading: Reading
) -> list[Row]:
    """Give the values alone. `is_quoted` is whether only the first cell of a row has quotes."""
    is_labelled = _heads_labelled_rows(rows, hints, reading)
    if is_labelled or (len(names) != len(rows[0][1]) and _heads_plain_rows(rows, hints, reading)):
        (_, names), *rows = rows
    else:
        is_labelled = _has_labels(rows, names, is_quoted, hints, reading)
    width = len(rows[0][1]) - is_labelled
    reading.names = names[-width:] if len(names) in (width, width + is_labelled) else []
    if not is_labelled:
        return rows
    del reading.columns[0]
    if not triplet_columns(reading.names):
        labels = [cells[0] for _, cells in rows]
        reading.labels = labels
        if not hints.size and labels[-1].lower() in ("total", "sum", "grand total"):
            reading.doubts.append(f"line {rows[-1][0]}, {labels[-1]!r}, was read as one more row")
        require_same_order(labels, reading.names, "its columns")
        in_order = sorted(labels, key=_by_number)
        if labels != reading.names and is_count(in_order):
            require_same_order(labels, in_order, "their numbers")
    return [(k, cells[1:] or [""]) for k, cells in rows]
