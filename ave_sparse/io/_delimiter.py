"""Finding the character between a table's cells, which may also be its decimal mark."""

import re

from ._labels import INDEX, is_count
from ._lines import Line, split
from ._numbers import could_be_bounds, is_number, one_or_two
from ._reading import Hints, Reading

# A line that has a delimiter and ends in a number, as few titles do.
_ROW = r'(?i)(?=.*(?:[,;|]|\S\s+\S))(?:.*[,;|\s"])?[-+]?(?:[\d.][\w.+-]*|inf|nan)[\s",;|]*'
_SPACED_NUMBERS = r"(?i)(?:^|\s)[-+]?(?:[\d.][\w.,+-]*|inf|nan) +[\d.+-]"
_WORD_AND_PAIR = r'(?=[^,"]*[^\W\d])[^,"]* [-+]?\d+,\d+ *'


def find_delimiter(lines: list[Line]) -> str | None:
    """Find the character between cells from the last row. None stands for runs of spaces."""
    rows = [line for _, line in lines[-1000:] if re.fullmatch(_ROW, line.rstrip()[-200:])]
    last = rows[-1] if rows else lines[-1][1]
    for mark in ";|":
        if mark in last:
            return mark
    # Tabs that only align numbers are spaces. Others can enclose an empty cell.
    if re.search(r'[\w."] *\t\s*\S', last) and not re.search(_SPACED_NUMBERS, last):
        return "\t" if len({row.count("\t") for row in rows} - {0}) < 2 else None
    is_spaced = re.search(r'(?i)(?:[\d."]|inf|nan)\s+\S+\s*$', last) and is_number(last.split()[-1])
    if is_spaced and not re.search(r'",|,"|,\s|\s,', last):
        return None
    return "," if "," in last else None


def is_one_column(lines: list[Line], heading: str, hints: Hints, reading: Reading) -> bool:
    """Tell whether the commas of a vector's lines lie within its numbers, and not between them."""
    cells = [line.strip().strip('"') for _, line in lines]
    if not all(map(is_number, cells)) or cells[0] == ",0":
        return False
    if heading.count(",") == 1 and INDEX.fullmatch(split(heading, ",")[0]):
        return False
    if len(cells) == 1 and hints.size:
        return hints.size == 1
    if hints.decimal:
        return hints.decimal == "comma" or len(cells) > 1
    k, line = max(lines, key=lambda item: "," in item[1])
    # Quotes show that each line is one number.
    if "," not in line or '"' in line:
        return True
    doubt = f"line {k}: {one_or_two(line.strip())}"
    before = [cell.rpartition(",")[0] for cell in cells]
    if len(cells) == 1 or is_count(before) or "," in heading or could_be_bounds(cells):
        raise ValueError(doubt)
    if len(set(before)) == 1 and not any(",0" in cell for cell in cells):
        reading.doubts.append(f"took each line for one number, but see {doubt}")
    return True


def refuse_split_numbers(lines: list[Line], heading: str, decimal: str | None) -> None:
    """Refuse commas between cells if one, as in 1,05 or 1,000, seems to lie within a number."""
    for k, line in lines:
        found = (
            not decimal
            and ",0" in line
            and re.search(r'(?:^|,)[ +-]*(\d+,0\d+)(?![^"]*"(?:,|$))', line)
        )
        if found:
            raise ValueError(f"line {k}: {one_or_two(found[1])}")
    # "EUR 1,5" and "node 1,5" look alike.
    is_settled = "," in heading or decimal == "point"
    if not is_settled and all(re.fullmatch(_WORD_AND_PAIR, line) for _, line in lines):
        raise ValueError(f"line {k}: {line[:40]!r} could be a label and a value, or one number")
