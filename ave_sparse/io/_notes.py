"""The last columns of a table, if its header says that they hold notes.

No other text after a value is passed over, since it may be a unit or a factor.
"""

import re

from ._lines import Line, raw_cells, split
from ._numbers import is_number

NOTE = re.compile(
    r"(?:note|remark|comment|description|bemerkung|kommentar|notiz|remarque|commentaire|nota"
    r"|comentario)(?:s|e|en)?",
    re.I,
)


def _cut(k: int, line: str, delimiter: str | None, column: int) -> Line:
    cells = raw_cells(line, delimiter)
    note = "".join(cells[column : column + 1]).strip()
    # A row label, a decimal comma or a title that ends in "notes" can put a value here.
    if is_number(note):
        raise ValueError(
            f"line {k}, column {column + 1}: {note[:40]!r} could be a value, but its column is "
            "headed as a note; put it in quotes, or change the heading"
        )
    return k, (delimiter or " ").join(cells[:column]) or '""'


def without_notes(lines: list[Line]) -> list[Line]:
    """Cut the columns of notes from the header and from the rows below it."""
    for position, (_, header) in enumerate(lines[:20]):
        # A row's own remark may be the word "note", and it heads nothing.
        if re.match(r'[\s"]*[-+]?[\d.]+(?:$|[,;|\t"])', header):
            break
        for delimiter in ";", "|", "\t", ",", None:
            names = split(header, delimiter)
            others = [j for j, name in enumerate(names) if name and not NOTE.fullmatch(name)]
            column = max(others, default=0) + 1
            if any(names[column:]) and not is_number(names[0]):
                table = [_cut(k, line, delimiter, column) for k, line in lines[position:]]
                return lines[:position] + table
    return lines
