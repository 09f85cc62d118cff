"""Finding the character between a table's cells, which may also be its decimal mark."""

from __future__ import annotations

import re

from ._labels import is_count, names_an_index
from ._lines import Line, split
from ._numbers import WHOLE_PAIR, could_be_bounds, is_number, one_or_two
from ._reading import Hints, Reading

_WORD_AND_PAIR = re.compile(r'(?=[^,"]*[^\W\d])[^,"]* [-+]?\d+,\d+ *')


def _one_column(lines: list[Line], names: str, hints: Hints, reading: Reading) -> bool:
    """Whether the commas of a vector's lines lie within its numbers, and not between them."""
    cells = [line.strip().strip('"') for _, line in lines]
    if not hints.vector or not all(map(is_number, cells)):
        return False
    if cells[0] == ",0" or (names.count(",") == 1 and names_an_index(split(names, ",")[0])):
        return False
    if len(cells) == 1 and hints.size is not None:
        return hints.size == 1
    if hints.decimal:
        return hints.decimal == "comma" or len(cells) > 1 or bool(re.search(r",0\d", cells[0]))
    before = [cell.partition(",")[0] for cell in cells if "," in cell]
    k, line = next(item for item in lines if "," in item[1])
    doubt = f"line {k}: {one_or_two(line.strip())}"
    counting = len(before) == len(cells) and is_count(before)
    # Quotes show that each line is one number.
    bare = '"' not in line
    if len(cells) == 1 or counting or "," in names or (bare and could_be_bounds(cells)):
        raise ValueError(doubt)
    if bare and len(set(before)) == 1 and all(re.fullmatch(WHOLE_PAIR, cell) for cell in cells):
        reading.doubts.append(f"took each line for one number, but see {doubt}")
    return True


def _spaces_part_cells(lines: list[Line], body: str, names: str) -> bool:
    """Whether spaces lie between the cells of a text with commas, and not within its labels."""
    if re.search(r'",|,"|,[ \t]|[ \t],', body):
        return False
    if (
        "," in names
        and ", " not in names
        and {s.count(",") for _, s in lines} == {names.count(",")}
    ):
        return False
    return bool(re.search(r'(?:[\d."]|inf|nan)[ \t]+(?:[\d."+-]|inf|nan)', body, re.I))


def find_delimiter(lines: list[Line], names: str, hints: Hints, reading: Reading) -> str | None:
    """The character between cells; None for runs of spaces."""
    body = "\n".join(line for _, line in lines)
    for mark in ";|":
        if mark in body:
            return mark
    if "\t" in body and re.search(r'[\w."][ \t]+[\w."+-]', body):
        # Tabs that only align numbers are spaces. Others can enclose an empty cell.
        uneven = len({line.count("\t") for _, line in lines}) > 1
        between = re.search(r"(?:^|\s)[-+]?(?:[\d.][\w.,+-]*|inf|nan) +[\d.+-]", body, re.I)
        if not (uneven or between):
            return "\t"
    if "," not in body or _spaces_part_cells(lines, body, names):
        return None
    return ";" if _one_column(lines, names, hints, reading) else ","


def refuse_split_numbers(lines: list[Line], names: str) -> None:
    """Refuse a text that seems to have commas between its cells, if they may be decimal ones."""
    for k, line in lines:
        found = ",0" in line and re.search(r'(?:^|,)[ +-]*(\d+,0\d+)(?![^"]*"(?:,|$))', line)
        if found:
            raise ValueError(f"line {k}: {one_or_two(found[1])}")
    # "EUR 1,5" and "node 1,5" look alike.
    if "," not in names and all(_WORD_AND_PAIR.fullmatch(line) for _, line in lines):
        k, line = lines[0]
        raise ValueError(f"line {k}: {line[:40]!r} could be a label and a value, or one number")
