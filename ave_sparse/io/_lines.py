"""The lines of a text that hold something, and the cells of each."""

import re

#: Each has its number in the file.
Line = tuple[int, str]
Row = tuple[int, list[str]]

#: A spreadsheet's error value, in any language: #N/A, #DIV/0!, #NAME?, #WERT!
ERROR_VALUE = r"\#(?:[A-Z/0]+[!?]?|[^\sa-z,;#]+[!?]|\w/\w)(?:$|[\s,;|\"])"
# A spreadsheet shows #### for a number that is too wide for its column.
_HASHES = r"##+\"?[ \t]*(?:$|[,;|]|[ \t][-+]?[\d.]+(?:$|[ \t]+[-+\d.#]))"
_BLANK = re.compile(rf"""[\s,;|"]*(?:$|%|//|(?!{ERROR_VALUE}|{_HASHES})#)""")
# After a value, % begins no comment, since "5 % per year" does not mean 5.
_COMMENT = rf"(?:(?<=[\d.])|(?<=[Ii]nf))[ \t]+(?:(?!{ERROR_VALUE}|{_HASHES})#|//).*"
# A line of hashes hides no number if it is wider than any needs, or if it sets off a comment.
_RULE = r"^ *#{25,} *$|^ *##+ *$(?=\n#+ +[^\s#])|^#+ +[^\s#].*(\n) *##+ *$"
# A quoted text that holds a line break, and the rest of its row.
_BROKEN_ROW = r'(?<![^,;|\t\n])"[^\W\d][^"\n]*\n[^"]*"(?![^,;|\t\n])(?:"[^"]*"|[^"\n])*'


def _on_one_line(row: re.Match[str]) -> str:
    """Move the line breaks of a row behind it, so that the other lines keep their numbers."""
    return row[0].replace("\n", " ") + "\n" * row[0].count("\n")


def content(text: str) -> list[Line]:
    """List the lines that are neither blank nor comments."""
    text = text.replace("\u2212", "-").replace("\u200b", "").replace("\u221e", "inf")
    if '"' in text:
        text = re.sub(_BROKEN_ROW, _on_one_line, text)
    if "#" in text or "//" in text:
        text = re.sub(f"{_RULE}|{_COMMENT}", r"\1", text, flags=re.M)
    # A lone "" is how a writer of CSV marks an empty cell in a single column.
    lines = enumerate(text.split("\n"), 1)
    return [(k, line) for k, line in lines if line == '""' or not _BLANK.match(line)]


def raw_cells(line: str, delimiter: str | None) -> list[str]:
    """Split a line, and keep the quotes. With no delimiter, runs of spaces part the cells."""
    if delimiter is None:
        return re.findall(r'"[^"]*"(?![^ \t])|[^ \t]+', line)
    if '"' not in line:
        return line.split(delimiter)
    cell = rf'[{delimiter}]( *"(?:[^"]|"")*" *(?![^{delimiter}])|[^{delimiter}]*)'
    return re.findall(cell, delimiter + line)


def split(line: str, delimiter: str | None) -> list[str]:
    """Split a line into bare cells."""
    return [cell.strip().strip('" ') for cell in raw_cells(line, delimiter)]
