"""Numbers as people write them: decimal commas, grouped digits and Fortran's D exponent."""

from __future__ import annotations

import re
from collections.abc import Iterable

DECIMAL_FLAG = "say which with --decimal point or --decimal comma (in Python, decimal=)"

_PLAIN = re.compile(
    r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|inf(?:inity)?|nan)", re.I | re.A
)


def _grouped(separator: str, mark: str) -> re.Pattern[str]:
    return re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+(?:[{mark}]\d*)?", re.A)


_GROUPED = {
    "point": _grouped(",' \xa0\u202f\u2009\u2019", "."),
    "comma": _grouped(".' \xa0\u202f\u2009\u2019", ","),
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


def is_number(cell: str) -> bool:
    return number(cell, "point") is not None or number(cell, "comma") is not None


def decimal_mark(cells: Iterable[tuple[int, str]], points_may_group: bool) -> str:
    """The mark under which the cells, each with its line, are numbers.

    The first cell that can be read only one way decides. A point groups digits only where the file
    gives a reason to think so, as semicolons do.
    """
    doubtful = None
    for line, cell in cells:
        if "," in cell or "." in cell:
            point, comma = number(cell, "point"), number(cell, "comma")
            if (point is None) != (comma is None):
                return "comma" if point is None else "point"
            if point != comma and ("," in cell or points_may_group):
                doubtful = doubtful or f"line {line}: {grouped_or_decimal(cell)}"
    if doubtful:
        raise ValueError(doubtful)
    return "point"


def one_or_two(cell: str) -> str:
    return f"{cell[:40]!r} could be one number or two; {DECIMAL_FLAG}"


def pairs(cells: list[str]) -> list[tuple[str, str]]:
    """The two sides of each cell, if all could be two whole numbers with a comma between."""
    found = [re.fullmatch(r"([+-]?(?:0|[1-9]\d{0,17})),(0|[1-9]\d{0,17})", cell) for cell in cells]
    return [(match[1], match[2]) for match in found if match] if all(found) else []


def could_be_bounds(cells: list[str]) -> bool:
    """Whether cells like 0,100 read as well as a lower and an upper bound as with a decimal comma.

    Few write a decimal with a zero at its end, and three digits may be a group of thousands.
    """
    sides = pairs(cells)
    round_numbers = any(right.endswith("0") and right != "0" for _, right in sides)
    groups = bool(sides) and all(len(right) == 3 for _, right in sides)
    return (round_numbers or groups) and all(int(left) <= int(right) for left, right in sides)


def only_grouped(text: str) -> str:
    """The first number with a point, if every point could be one that groups thousands."""
    if "." not in text or _DECIMAL_POINT.search(text):
        return ""
    point = text.index(".")
    found = re.search(r"[\w+-]*\.[\d.]*", text[max(point - 8, 0) : point + 40])
    return found[0] if found and _GROUPED["comma"].fullmatch(found[0]) else ""


def grouped_or_decimal(cell: str) -> str:
    point, comma = number(cell, "point"), number(cell, "comma")
    return f"{cell!r} could be {point:g} or {comma:g}; {DECIMAL_FLAG}"
