"""Comparing how a problem's files were read, and telling the user."""

from __future__ import annotations

from typing import Any

from ..io._labels import require_same_order
from ..io._market import lone_triangle
from ..io._numbers import grouped_or_decimal
from ..io._reading import Reading
from .streams import say


def require_agreement(readings: list[Reading], decimal: str | None) -> None:
    """Refuse what each file allows alone, but the others put in doubt. The matrix's comes first."""
    with_commas = next((reading for reading in readings if reading.commas and not decimal), None)
    for reading in readings:
        if with_commas and reading.grouped:
            raise ValueError(
                f"{reading.file}: since {with_commas.file} is written for decimal commas, "
                f"{grouped_or_decimal(reading.grouped)}"
            )
        order = readings[0].labels or readings[0].names
        labels = reading.labels if len(reading.labels) > 1 else reading.names
        try:
            require_same_order(labels, order, f"those of {readings[0].file}")
        except ValueError as error:
            raise ValueError(f"{reading.file}: {error}") from None


def remark_on(readings: list[Reading], matrix: Any) -> None:
    """Say which variable was taken for what, and whatever may not be as the user meant."""
    for reading in readings:
        if taken := ", ".join(f"{name} from {key!r}" for name, key in reading.taken.items()):
            say(f"{reading.file}: took {taken}")
        for note in reading.notes:
            say(f"note: {reading.file}: {note}")
        for doubt in reading.doubts:
            say(f"warning: {reading.file}: {doubt}")
    if triangle := lone_triangle(matrix):
        say(
            f"note: {readings[0].file}: the matrix has only one triangle, the {triangle}, and is "
            "solved as it stands; if it is half of a symmetric matrix, store both halves, or use "
            "Matrix Market's 'symmetric'"
        )
