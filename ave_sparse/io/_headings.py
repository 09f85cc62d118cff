"""Telling the titles and column names of a table from its first rows."""

import re

from ._lines import ERROR_VALUE, Line, split
from ._numbers import is_number
from ._reading import Hints

# A cell that stands where a number should, though it may not be one.
_VALUE = re.compile(
    rf"""(?ix)
    (?! \d+\ ?(?:[dwmy]|yr|mo)$ | \d+[-/]\d+[-/]\d+ )  # Tenors and dates are names.
    (?: \W?[+-]?\.?\d | [+-]?(?:inf|infinity|nan)$  # It begins as a number does.
    | (?-i: [-+]?\w[.,\ ][\dO]+(?:e\d+)?$ | [-+][lIO]$ | [lIO]\d+$ )  # A letter stands for a digit.
    | (?:[~<>=\u2248$\u20ac\u00a3]|(?:about|approx|around|roughly|circa|ca)\b).*\d
    | \S+\ [-+]?\d+[.,]\d+$  # A currency, or another word, comes first.
    | (?-i:{ERROR_VALUE}) | (?!\ufffd\ufffd|[-\#]$)[\W_]+$  # It marks a missing value.
    | (?:n[/.]?a\.?|null|none|missing|unknown|error|err:\d+|tb[acd]|true|false)$ )"""
)


def _is_a_row(cells: list[str], width: int) -> bool:
    """Tell whether the filled cells are numbers, or a label and then a full row of numbers."""
    cells = list(filter(None, cells))
    if not cells or not all(map(is_number, cells[1:])):
        return False
    return is_number(cells[0]) or len(cells) == width > 1


def _is_a_faulty_row(cells: list[str], above: list[str], first: list[str]) -> bool:
    """Tell whether the cells between those `above` and the table's `first` are spoilt values."""
    is_labelled = bool(first[0]) and not is_number(first[0])
    is_under_a_header = len(above) == len(first)
    if set(cells) <= {"", "-"}:  # Among the columns' units, a dash stands for none.
        return len(cells) == 1 or not is_under_a_header
    if is_labelled and cells[0] and (is_under_a_header or set(cells[1:]) == {"-"}):
        return True
    # A title may have a number, but not where the values begin.
    if not is_under_a_header and len(cells) != len(first):
        cells = [" ".join(cells), *cells[: 1 + is_labelled]]
    return any(map(_VALUE.match, cells))


def count_headings(lines: list[Line], delimiter: str | None, hints: Hints) -> int:
    """Count the lines before the first row, which may be one with a fault to report."""
    texts = [line.rstrip(",;|\t ") for _, line in lines[:100]]
    head = [split(text, delimiter) or [""] for text in texts]
    last = list(filter(None, head[-1]))
    # "Run 3" has the two cells of a labelled row, but only by its space.
    if len(last) == 2 and is_number(last[0]) and re.fullmatch(r"[^\W\d]{3,} +[\d.]+", texts[0]):
        head[0] = [texts[0]]
    starts = [k for k, cells in enumerate(head) if _is_a_row(cells, len(last))]
    # If no row is sound, the first that has a digit is the one to report.
    starts += [k for k, text in enumerate(texts) if re.search(r"\d", text)]
    count = starts[0] if starts else 0
    first = head[count]
    wanted = sum(map(is_number, first)) if hints.square else hints.size
    while count:
        cells = head[count - 1]
        above = head[count - 2] if count > 1 else []
        # If the table has the size that is wanted, a line of words and one number is no row.
        has_a_word = re.search(r"[^\W\d]{2}", texts[count - 1])
        is_title = len(lines) - count == wanted and has_a_word and sum(map(is_number, cells)) < 2
        if is_title or not _is_a_faulty_row(cells, above, first):
            break
        count -= 1
    return count
