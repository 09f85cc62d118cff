"""The lines of a text that hold something, and the cells of each."""

from __future__ import annotations

import csv
import re

from ._numbers import is_number

Line = tuple[int, str]
Row = tuple[int, list[str]]

#: A spreadsheet's error value, in any language: #N/A, #DIV/0!, #NAME?, #WERT!
ERROR_VALUE = r"#(?:[A-Z/0]+[!?]?|[^\sa-z,;#]+[!?]|\w/\w)(?:$|[\s,;\"])"
# A spreadsheet shows #### for a number that is too wide for its column.
_HASHES = r"##+\"?[ \t]*(?:$|[,;|]|[ \t][-+]?[\d.]+(?:$|[ \t]+[-+\d.#]))"
_BLANK = re.compile(rf"""[\s,;|"]*(?:$|%|//|(?!{ERROR_VALUE}|{_HASHES})#)""")
# A comment after a value. A lone % is a percentage, and "5 % bond,1.5" is a label and its value.
_COMMENT = re.compile(
    r"(?:(?<=[\d.])|(?<=[Ii]nf))[ \t]+"
    rf'(?:(?!{ERROR_VALUE}|{_HASHES})#|(?:%+|//)[ \t]*[^\W\d](?!.*(?:"|[,;|\t] *[-+.\d]))).*',
    re.M,
)
_RULE = re.compile(r"[ \t]*##+[ \t]*")
_WORD = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
_RAW_WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
_BROKEN_TEXT = re.compile(r'(?<=[,;|\t])"[^\W\d](?:[^"\n]|"")*\n(?:[^"]|"")*"$', re.M)


def _on_one_line(cell: re.Match[str]) -> str:
    """Move the line breaks of a quoted last cell behind it, so that lines keep their numbers."""
    return cell[0].replace("\n", " ") + "\n" * cell[0].count("\n")


def _is_rule(lines: list[str], k: int) -> bool:
    """Whether a line of hashes sets off a comment or a table's rows, and hides no number."""
    if not _RULE.fullmatch(lines[k]):
        return False
    around = [line.strip() for line in lines[max(k - 1, 0) : k + 2] if not _RULE.fullmatch(line)]
    in_comment = any(line[:1] == "#" and _BLANK.match(line) for line in around)
    in_table = any(re.match(r"[-+.\d]", line) and not is_number(line) for line in around)
    # No number needs a column as wide as this.
    return in_comment or in_table or len(lines[k]) > 24


def content(text: str, first_line: int) -> list[Line]:
    """The lines that are neither blank nor comments, with their numbers."""
    text = text.replace("\u2212", "-").replace("\u200b", "").replace("\u221e", "inf")
    text = _BROKEN_TEXT.sub(_on_one_line, text) if '"' in text else text
    if any(mark in text for mark in "#%/"):
        text = _COMMENT.sub("", text)
    lines = text.split("\n")
    # A lone "" is how a writer of CSV marks an empty cell in a single column.
    return [
        (k + first_line, line)
        for k, line in enumerate(lines)
        if line[:1].isdigit() or line == '""' or not (_BLANK.match(line) or _is_rule(lines, k))
    ]


def raw_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells as they are written, with their quotes."""
    if delimiter is None:
        return _RAW_WORD.findall(line)
    if '"' not in line:
        return line.split(delimiter)
    cell = rf'[{delimiter}]( *"(?:[^"]|"")*" *(?![^{delimiter}])|[^{delimiter}]*)'
    return re.findall(cell, delimiter + line)


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells. With no delimiter, runs of spaces and tabs part them."""
    if delimiter is None:
        return [quoted or bare.strip('"') for quoted, bare in _WORD.findall(line.strip())] or [""]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"it is not a table: {error}") from None
    return [cell.strip() for cell in cells]
