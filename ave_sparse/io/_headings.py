"""Telling the titles and column names of a table from its first rows."""

from __future__ import annotations

import re

from ._labels import is_placeholder, names_an_index
from ._lines import ERROR_VALUE, Line, split
from ._numbers import is_number
from ._reading import Hints

_MOST_HEADINGS = 20
_NUMERIC_WORDS = {"e", "d", "inf", "infinity", "nan", "na", "n", "null", "none"}
_FIRST_CELL = re.compile(r'\s*("[^"]*"(?=[\s,;|])|[^,;|\t]+(?=[,;|\t])|\S+(?=\s))(.+)')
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
    if not (found := _FIRST_CELL.match(line)) or _has_words(found[2]):
        return False
    words = found[1].strip('"').split()
    return bool(re.search(r"[^\W\d]", found[1])) and not all(map(is_number, words))


def count_headings(lines: list[Line]) -> int:
    """How many lines come before the first row."""
    head = [line for _, line in lines[:_MOST_HEADINGS]]
    labelled = [_is_labelled(line) for line in head]
    plain = [k for k, line in enumerate(head) if not labelled[k] and not _has_words(line)]
    if not plain:
        runs = [k for k in range(len(head)) if all(labelled[k : k + 2])]
        return [*runs, *(k for k, line in enumerate(head) if re.search(r"\d", line)), 0][0]
    start = top = plain[0]
    while top and labelled[top - 1]:
        top -= 1
    # "Run 3" above numbers is a title, unless the table is seen to have labels.
    corner, *others = re.split(r"[,;|\t]", head[top - 1]) if top else [""]
    has_corner = bool(others) and all(others) and names_an_index(corner.strip('" '))
    return top if has_corner or any(labelled[start:]) else start


def _stands_for_a_number(cell: str) -> bool:
    if is_number(cell) or is_placeholder(cell):
        return True
    return bool(re.match(r"[+-]?\.?\d", cell)) and not _TENOR.fullmatch(cell)


def _is_a_lone_value(line: str, under_a_name: bool) -> bool:
    """Whether the line just above a single column is a number, badly written."""
    text = line.strip(' \t",;')
    words = text.split()
    if not words or is_placeholder(text) or re.match(r"[^\w\s]?[+-]?\.?\d", text):
        return len(words) < 3 or not words[0].isdigit()
    numbers = [word for word in words if is_number(word.strip("()~<>="))]
    if _ROUGHLY.match(text) and re.search(r"\d", text):
        return True
    return len(words) < 4 and any(under_a_name or not word.isdigit() for word in numbers)


def _is_complete(count: int, width: int, hints: Hints) -> bool:
    """Whether the rows below the headings have the shape that is wanted, labels apart."""
    if not hints.vector:
        return count > 1 and width in (count, count + 1)
    return count == hints.size or (count == 1 and hints.size in (width, width - 1))


def first_row(lines: list[Line], count: int, delimiter: str | None, hints: Hints) -> int:
    """The count of headings, less those that are really rows with a fault to report."""
    first = split(lines[count][1], delimiter)
    width = len(first)
    while width > 1 and not first[width - 1]:
        width -= 1
    labelled = _is_labelled(lines[count][1])
    rows = len(lines) - count
    complete = _is_complete(rows, width, hints)
    # Without its first row, a square table looks like one with a column of labels.
    if not hints.vector and not labelled and width == rows + 1:
        complete = False
    for k, (_, line) in enumerate(lines[:count]):
        cells, last = split(line, delimiter), k == count - 1
        filled, above = [cell for cell in cells if cell], lines[k - 1][1] if k else ""
        if width == 1:
            alone = len(line.split()) == 1 and not _TENOR.search(line)
            faulty = alone and bool(re.match(r"[+-]?\.?\d", cells[0]))
            under_a_name = len(above.split()) == 1 and above != '""'
            faulty |= last and not complete and _is_a_lone_value(line, under_a_name)
        elif len(filled) == width or len(cells) == len(first):
            faulty = 2 * sum(map(is_number, cells)) > width
            if last and not complete and cells[0] and not (labelled and names_an_index(cells[0])):
                values = filled[1:] if len(filled) == 1 or labelled else filled
                # "Run 3" has the two cells of a row, but only by its space.
                title = delimiter is None and width == 2 and hints.vector and not labelled
                faulty |= any(map(_stands_for_a_number, values)) and not title
                faulty |= (
                    labelled and len([c for c in split(above, delimiter)[1:] if c]) == width - 1
                )
        else:
            numbers = sum(map(is_number, filled))
            faulty = last and not complete and is_number(cells[0]) and 2 * numbers > len(filled)
        if faulty:
            return k
    return count
