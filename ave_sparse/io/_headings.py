"""Telling the titles and column names of a table from its first rows."""

from __future__ import annotations

import re

from ._labels import is_placeholder, names_an_index
from ._lines import ERROR_VALUE, LETTER, Line, split
from ._numbers import is_number
from ._reading import Hints

#: Titles and a header take fewer lines than this, so a long file is not searched for them.
MOST_HEADINGS = 20
_NUMERIC_WORDS = {"e", "d", "inf", "infinity", "nan", "na", "n", "null", "none"}
_FIRST_CELL = re.compile(
    rf'(?!"?{ERROR_VALUE})("[^"]*"(?=[\s,;|])|[^,;|\t]+(?=[,;|\t])|\S+(?=\s))(.+)'
)
# It begins as a number does, perhaps after one stray character or a word such as "about".
_SPOILT_NUMBER = re.compile(
    r"\W?[+-]?\.?\d|\w[.,]\d+$|[lIO]\d+$"
    r"|(?:[~<>=\u2248$\u20ac\u00a3]|(?i:about|approx|around|roughly|circa|ca)\b).*\d"
)
_NUMBERED_TITLE = re.compile(r"\s*[^\W\d]{3,} +[\d.]+\s*")
_DELIMITER = re.compile(r"[,;|\t]")
_TENOR = re.compile(r"\b\d+ ?(?:[dwmy]|yr|mo)\b", re.I)


def _has_words(line: str) -> bool:
    if re.search(rf"{ERROR_VALUE}|\b[Nn]/[Aa]\b", line):  # These stand for numbers.
        return False
    words = {word.lower() for word in re.findall(rf"(?:{LETTER})+", line)}
    if words - _NUMERIC_WORDS or _TENOR.search(line):
        return True
    return not (re.search(r"\d", line) or words - {"e", "d", "n"})


def _is_labelled(line: str) -> bool:
    """Whether it is a word and then numbers."""
    if not (found := _FIRST_CELL.match(line.lstrip())) or _has_words(found[2]):
        return False
    words = found[1].strip('"').split()
    return bool(re.search(LETTER, found[1])) and not all(map(is_number, words))


def count_headings(lines: list[Line], vector: bool) -> int:
    """How many lines come before the first row."""
    head = [line for _, line in lines[:MOST_HEADINGS]]
    labelled = [_is_labelled(line) for line in head]
    plain = [k for k, line in enumerate(head) if not labelled[k] and not _has_words(line)]
    if not plain:
        runs = [k for k in range(len(head)) if all(labelled[k : k + 2])]
        return [*runs, *(k for k, line in enumerate(head) if re.search(r"\d", line)), 0][0]
    start = top = plain[0]
    while top and labelled[top - 1]:
        top -= 1
    # "Run 3" above numbers is a title, unless the table is seen to have labels.
    corner, *others = _DELIMITER.split(head[top - 1]) if top else [""]
    two_columns = vector and len(others) == len(_DELIMITER.findall(head[start])) == 1
    has_corner = others and all(others) and (two_columns or names_an_index(corner.strip('" ')))
    return top if has_corner or any(labelled[start:]) else start


def _is_mistyped(cell: str) -> bool:
    """Whether it is a number with letters for digits, as ``l.5`` and ``-O2`` are.

    It must have a sign or a decimal mark, since ``l2`` may well name a column.
    """
    digits = re.sub("[lIoO]", "0", cell)
    return bool(re.search(r"[-+.,]\d", digits)) and is_number(digits) and not is_number(cell)


def _stands_for_a_number(cell: str) -> bool:
    is_spoilt = _SPOILT_NUMBER.match(cell) and not _TENOR.fullmatch(cell)
    return bool(is_spoilt) or is_number(cell) or is_placeholder(cell)


def _is_a_faulty_row(cells: list[str], above: list[str], first: list[str], complete: bool) -> bool:
    """Whether the cells between those `above` and the table's `first` are values, badly written."""
    width = len(first)
    labelled = not is_number(first[0])
    if any(map(_is_mistyped, cells[labelled:])):
        return True
    if 2 * sum(map(is_number, cells)) > width == len(cells):
        return True
    if complete:
        return False
    if width == 1:
        text = " ".join(cells)
        # "Case 2" is a title, unless the column's name has already been given.
        under_a_name = re.fullmatch(r"\S+", " ".join(above))
        values = [word for word in text.split() if under_a_name or not word.isdigit()]
        has_a_value = len(text.split()) < 4 and any(map(is_number, values))
        return has_a_value or not text or _stands_for_a_number(text)
    if names_an_index(cells[0]):
        return False
    # The header is the line above, so this is a row, or else the columns' units.
    under_a_header = len(above) == width
    if under_a_header and labelled:
        return True
    if len(cells) != width:
        has_every_value = sum(map(is_number, cells[labelled:width])) == width - labelled
        return is_number(cells[0]) or (has_every_value and bool(first[0]))
    return any(_stands_for_a_number(cell) for cell in cells if cell != "-" or not under_a_header)


def first_row(lines: list[Line], count: int, delimiter: str | None, hints: Hints) -> int:
    """The count of headings, less those that are really rows with a fault to report."""
    *headings, first = (
        split(line.rstrip(",;|\t "), delimiter) or [""] for _, line in lines[: count + 1]
    )
    # "Run 3" has the two cells of a row, but only by its space.
    if len(first) == 2 and _NUMBERED_TITLE.fullmatch(lines[count - 1][1]):
        return count
    rows = len(lines) - count
    # If the table has the size that is wanted, no row can be missing.
    columns = sum(map(is_number, first))
    complete = 1 < rows == (columns if hints.square else hints.size)
    if rows == 1:  # Two cells could also be a label and the last value of a column.
        complete = 2 < columns == hints.size
    while count:
        above = headings[count - 2] if count > 1 else []
        if not _is_a_faulty_row(headings[count - 1], above, first, complete):
            break
        count -= 1
    return count
