"""The lines of a text that hold something, and the cells of each."""

from __future__ import annotations

import re

Line = tuple[int, str]
Row = tuple[int, list[str]]

#: A spreadsheet's error value, in any language: #N/A, #DIV/0!, #NAME?, #WERT!
ERROR_VALUE = r"#(?:[A-Z/0]+[!?]?|[^\sa-z,;#]+[!?]|\w/\w)(?:$|[\s,;\"])"
#: A word of another alphabet, in one of Windows's code pages, is decoded as a run of U+FFFD.
LETTER = r"[^\W\d]|\ufffd{2}"
# A spreadsheet shows #### for a number that is too wide for its column.
_HASHES = r"##+\"?[ \t]*(?:$|[,;|]|[ \t][-+]?[\d.]+(?:$|[ \t]+[-+\d.#]))"
_BLANK = re.compile(rf"""[\s,;|"]*(?:$|%|//|(?!{ERROR_VALUE}|{_HASHES})#)""")
# A comment after a value. A lone % is a percentage, and "5 % bond,1.5" is a label and its value.
_COMMENT = re.compile(
    r"(?:(?<=[\d.])|(?<=[Ii]nf))[ \t]+"
    rf'(?:(?!{ERROR_VALUE}|{_HASHES})#|(?:%+|//)[ \t]*[^\W\d](?!.*(?:"|[,;|\t] *[-+.\d]))).*',
    re.M,
)
# A line of hashes hides no number if it is wider than any needs, or if it sets off a comment.
_RULE = re.compile(r"^ *#{25,} *$|^ *##+ *$(?=\n#+ +[^\s#])|^#+ +[^\s#].*(?P<end>\n) *##+ *$", re.M)
_WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
_BROKEN_TEXT = re.compile(r'(?<=[,;|\t])"[^\W\d](?:[^"\n]|"")*\n(?:[^"]|"")*"$', re.M)


def _on_one_line(cell: re.Match[str]) -> str:
    """Move the line breaks of a quoted last cell behind it, so that lines keep their numbers."""
    return cell[0].replace("\n", " ") + "\n" * cell[0].count("\n")


def content(text: str) -> list[Line]:
    """The lines that are neither blank nor comments, with their numbers."""
    text = text.replace("\u2212", "-").replace("\u200b", "").replace("\u221e", "inf")
    text = _BROKEN_TEXT.sub(_on_one_line, text) if '"' in text else text
    if any(mark in text for mark in "#%/"):
        text = _COMMENT.sub("", _RULE.sub(r"\g<end>", text))
    # A lone "" is how a writer of CSV marks an empty cell in a single column.
    return [
        (k, line)
        for k, line in enumerate(text.split("\n"), 1)
        if line[:1].isdigit() or line == '""' or not _BLANK.match(line)
    ]


def raw_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells as they are written, with their quotes."""
    if delimiter is None:
        return _WORD.findall(line)
    if '"' not in line:
        return line.split(delimiter)
    cell = rf'[{delimiter}]( *"(?:[^"]|"")*" *(?![^{delimiter}])|[^{delimiter}]*)'
    return re.findall(cell, delimiter + line)


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells. With no delimiter, runs of spaces and tabs part them."""
    return [cell.strip().strip('" ') for cell in raw_cells(line, delimiter)]
