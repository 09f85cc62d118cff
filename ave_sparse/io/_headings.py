"""Telling the titles and column names of a table from its first rows."""

from __future__ import annotations

import re
from typing import NamedTuple

from ._labels import is_placeholder, names_an_index
from ._lines import ERROR_VALUE, Line, split
from ._numbers import is_number
from ._reading import Hints

#: Titles and a header take fewer lines than this, so a long file is not searched for them.
MOST_HEADINGS = 20
_NUMERIC_WORDS = {"e", "d", "inf", "infinity", "nan", "na", "n", "null", "none"}
_FIRST_CELL = re.compile(r'("[^"]*"(?=[\s,;|])|[^,;|\t]+(?=[,;|\t])|\S+(?=\s))(.+)')
_BEGINS_A_NUMBER = re.compile(r"[+-]?\.?\d")
_DELIMITER = re.compile(r"[,;|\t]")
_TENOR = re.compile(r"\b\d+ ?(?:[dwmy]|yr|mo)\b", re.I)
_ROUGHLY = re.compile(r"[~<>=\u2248$\u20ac\u00a3]|(?:about|approx|around|roughly|circa|ca)\b", re.I)


def _has_words(line: str) -> bool:
    if re.search(rf"{ERROR_VALUE}|\b[Nn]/[Aa]\b", line):  # These stand for numbers.
        return False
    words = {word.lower() for word in re.findall(r"[^\W\d]+", line)}
    if words - _NUMERIC_WORDS or _TENOR.search(line):
        return True
    return not (re.search(r"\d", line) or words - {"e", "d", "n"})


def _is_labelled(line: str) -> bool:
    """Whether it is a word and then numbers."""
    if not (found := _FIRST_CELL.match(line.lstrip())) or _has_words(found[2]):
        return False
    if re.match(ERROR_VALUE, found[1].strip('"')):
        return False
    words = found[1].strip('"').split()
    return bool(re.search(r"[^\W\d]", found[1])) and not all(map(is_number, words))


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
    has_corner = (
        bool(others) and all(others) and (two_columns or names_an_index(corner.strip('" ')))
    )
    return top if has_corner or any(labelled[start:]) else start


def _is_mistyped(cell: str) -> bool:
    """Whether it is a number with letters for digits, as ``l.5`` and ``-O2`` are.

    It must have a sign or a decimal mark, since ``l2`` may well name a column.
    """
    digits = re.sub("[lIoO]", "0", cell)
    return bool(re.search(r"[-+.,]\d", digits)) and is_number(digits) and not is_number(cell)


def _stands_for_a_number(cell: str) -> bool:
    if is_number(cell) or is_placeholder(cell) or re.fullmatch(r"[lIO]\d+", cell):
        return True
    return bool(_BEGINS_A_NUMBER.match(cell)) and not _TENOR.fullmatch(cell)


def _is_a_lone_value(line: str, under_a_name: bool) -> bool:
    """Whether the line just above a single column is a number, badly written."""
    text = line.strip(' \t",;')
    words = text.split()
    if not words or _stands_for_a_number(text) or re.match(r"\W?[+-]?\.?\d|\w[.,]\d+$", text):
        return True
    numbers = [word for word in words if is_number(word.strip("()~<>="))]
    if _ROUGHLY.match(text) and re.search(r"\d", text):
        return True
    return len(words) < 4 and any(under_a_name or not word.isdigit() for word in numbers)


class _Body(NamedTuple):
    """The rows below the headings."""

    delimiter: str | None
    #: The cells of a row, with and without the empty ones at its end.
    cells: int
    width: int
    labelled: bool
    #: Whether they have the shape that is wanted, so that no row can be missing.
    complete: bool


def _body(lines: list[Line], delimiter: str | None, hints: Hints) -> _Body:
    first, count, labelled = split(lines[0][1], delimiter), len(lines), _is_labelled(lines[0][1])
    width = max((k for k, cell in enumerate(first, 1) if cell), default=1)
    if hints.vector:
        complete = hints.size == (count if count > 1 else width - labelled)
    else:
        complete = hints.square and count > 1 and count == width - labelled
    return _Body(delimiter, len(first), width, labelled, complete)


def _is_a_faulty_value(line: str, above: str, last: bool, body: _Body) -> bool:
    text = line.strip(' \t",;')
    if len(text.split()) == 1 and _BEGINS_A_NUMBER.match(text) and not _TENOR.search(text):
        return True
    if _is_mistyped(text):
        return True
    under_a_name = len(above.split()) == 1 and above != '""'
    return last and not body.complete and _is_a_lone_value(line, under_a_name)


def _is_a_faulty_row(line: str, above: str, last: bool, body: _Body, vector: bool) -> bool:
    cells = split(line, body.delimiter)
    filled, numbers = [cell for cell in cells if cell], sum(map(is_number, cells))
    if len(filled) != body.width and len(cells) != body.cells:
        # A row with text after its values differs from a title only if the size is known.
        values = filled[body.labelled : body.width]
        has_every_value = sum(map(is_number, values)) == body.width - body.labelled
        if has_every_value:
            return last and not (vector and body.complete)
        return last and not body.complete and is_number(cells[0])
    if any(map(_is_mistyped, cells[body.labelled :])):
        return True
    # A column may be named 7203, but only above a whole matrix.
    named_by_number = cells[0].isdigit() and body.complete and not vector
    if 2 * numbers > body.width or (is_number(cells[0]) and not named_by_number):
        return True
    if not last or not cells[0]:
        return False
    is_titled = body.delimiter is None and len(cells[0]) > 2 and cells[0].isalpha()
    if body.width == 2 and numbers and (vector or is_titled):
        # "Run 3" has the two cells of a row, but only by its space.
        return body.delimiter is not None
    if body.complete or (body.labelled and names_an_index(cells[0])):
        return False
    if sum(map(bool, split(above, body.delimiter)[1:])) == body.width - 1:
        # The header is the line above, so this is a row, or else the columns' units.
        units = not numbers and all(cell == "-" or not _stands_for_a_number(cell) for cell in cells)
        return body.labelled or not units
    values = filled[1:] if body.labelled or len(filled) < 2 else filled
    return any(map(_stands_for_a_number, values))


def first_row(lines: list[Line], count: int, delimiter: str | None, hints: Hints) -> int:
    """The count of headings, less those that are really rows with a fault to report."""
    body = _body(lines[count:], delimiter, hints)
    for k, (_, line) in enumerate(lines[:count]):
        place = line, lines[k - 1][1] if k else "", k == count - 1, body
        if _is_a_faulty_row(*place, hints.vector) if body.width > 1 else _is_a_faulty_value(*place):
            return k
    return count
