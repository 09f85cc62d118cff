"""What a reader is told beforehand, and what it tells afterwards."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Hints(NamedTuple):
    decimal: str | None
    layout: str | None = None
    vector: bool = False
    size: int | None = None
    #: Whether the matrix must be square. If not, its rows and columns may be known.
    square: bool = False
    rows: int | None = None
    columns: int | None = None


@dataclass
class Reading:
    """How a file was understood."""

    file: str = ""
    #: The variable that was taken for each part of the problem.
    taken: dict[str, str] = field(default_factory=dict)
    #: What the command says, and what Python warns of as well.
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    #: Which line was taken for the last heading, as the end of a message about the size.
    heading: str = ""
    #: The text's column names and row labels.
    names: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    #: The columns of the text, counted from 1, that hold its values, and those that hold nothing.
    columns: list[int] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)
    #: Whether the text has decimal commas.
    commas: bool = False
    #: A number like 1.500, if nothing in the text shows its point to be a decimal one.
    grouped: str = ""
