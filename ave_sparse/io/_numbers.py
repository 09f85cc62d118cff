"""Numbers as people write them: decimal commas, grouped digits and Fortran's D exponent."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from .._checks.arrays import Vector

DECIMAL_FLAG = "say which with --decimal point or --decimal comma (in Python, decimal=)"

#: Two whole numbers with a comma between.
WHOLE_PAIR = r"([+-]?(?:0|[1-9]\d{0,17})),(?:0|[1-9]\d{0,17})"

_PLAIN = re.compile(
    r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|inf(?:inity)?|nan)", re.I | re.A
)


# U+FFFD is what becomes of a no-break space or a curly apostrophe in one of Windows's code pages.
_SPACERS = "' \xa0\u202f\u2009\u2019\ufffd"
_GROUPED = {
    "point": re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[,{_SPACERS}]\d{{3}})+(?:\.\d*)?", re.A),
    "comma": re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[.{_SPACERS}]\d{{3}})+(?:,\d*)?", re.A),
}
# A point that cannot group: not before three digits, or after no digit, four, or a lone zero.
_DECIMAL_POINT = re.compile(r"\.(?:(?!\d{3}(?!\w))|(?<!\d\.)|(?<=\d{4}\.)|(?<=(?<!\d)0\.))")


def number(cell: str, decimal: str) -> float | None:
    """The value of a cell under this decimal mark; None if it has none."""
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(r"[^\d+\-.]" if decimal == "point" else r"[^\d+\-,]", "", cell)
    if decimal == "comma":
        cell = "" if "." in cell else cell.replace(",", ".")
    return float(cell.lower().replace("d", "e")) if _PLAIN.fullmatch(cell) else None


def plain_table(lines: Iterable[str], delimiter: str | None) -> Vector:
    """By NumPy, which is quick, but takes only plain numbers with decimal points."""
    plain = (line.replace("D", "e").replace("d", "e") for line in lines)
    return np.loadtxt(plain, delimiter=delimiter, comments=None, ndmin=2)


def is_number(cell: str) -> bool:
    return number(cell, "point") is not None or number(cell, "comma") is not None


def decimal_mark(cells: Iterable[tuple[str, str]], points_may_group: bool) -> str:
    """The mark under which the cells, each with its place, are numbers.

    The first cell that can be read only one way decides. A point groups digits only where the file
    gives a reason to think so, as semicolons do.
    """
    doubtful = None
    for place, cell in cells:
        if "," in cell or "." in cell:
            point, comma = number(cell, "point"), number(cell, "comma")
            if (point is None) != (comma is None):
                return "comma" if point is None else "point"
            if point != comma and ("," in cell or points_may_group):
                doubtful = doubtful or f"{place}: {grouped_or_decimal(cell)}"
    if doubtful:
        raise ValueError(doubtful)
    return "point"


def one_or_two(cell: str) -> str:
    return f"{cell[:40]!r} could be one number or two; {DECIMAL_FLAG}"


def could_be_bounds(cells: list[str]) -> bool:
    """Whether cells like 0,100 read as well as a lower and an upper bound as with a decimal comma.

    Few write a decimal with a zero at its end, and three digits may be a group of thousands.
    """
    sides = [cell.split(",") for cell in cells if re.fullmatch(WHOLE_PAIR, cell)]
    if len(sides) < len(cells) or any(int(left) > int(right) for left, right in sides):
        return False
    round_numbers = any(re.search(r"\d0$", cell) for cell in cells)
    return round_numbers or all(len(right) == 3 for _, right in sides)


def only_grouped(text: str) -> str:
    """The first number with a point, if every point could be one that groups thousands."""
    if "." not in text or _DECIMAL_POINT.search(text):
        return ""
    found = re.search(r"(?<![\w.])[+-]?[1-9]\d{0,2}(?:\.\d{3})+", text)
    return found[0] if found else ""


def grouped_or_decimal(cell: str) -> str:
    point, comma = number(cell, "point"), number(cell, "comma")
    return f"{cell!r} could be {point:g} or {comma:g}; {DECIMAL_FLAG}"
