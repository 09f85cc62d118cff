"""A CSR matrix whose rows are written by several threads, and whose size is not known ahead."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._checks.arrays import Vector
from ..._parallel import Team

Indices = NDArray[np.int32]

# Fewer entries than this are not worth a second thread.
LEAST_SHARED = 50_000
MOST_ENTRIES = 2**31 - 1


class Writer(Protocol):
    def write(
        self, row: int, stop: int, at: int, ends: Indices, indices: Indices, data: Vector
    ) -> tuple[int, int]:
        """Write rows from position `at` on while there is room, and note where each ends.

        Returns the next row and position.
        """


class Arrays(NamedTuple):
    data: Vector
    indices: Indices
    indptr: Indices


def _share(
    start: int, stop: int, room: int, make: Callable[[], Writer], indptr: Indices
) -> Arrays | None:
    writer, row, at = make(), start, 0
    indices, data = np.empty(0, np.int32), np.empty(0)
    while row < stop:
        if len(data) == MOST_ENTRIES:
            return None
        room = min(room + 1, MOST_ENTRIES)
        old, indices, data = (indices[:at], data[:at]), np.empty(room, np.int32), np.empty(room)
        indices[:at], data[:at] = old
        row, at = writer.write(row, stop, at, indptr[1:], indices, data)
        room = int(room * max(1.2 / max((row - start) / (stop - start), 1 / 8), 1.5))
    return Arrays(data, indices, indptr[start + 1 : stop + 1])


def _append(piece: Arrays, at: int, data: Vector, indices: Indices) -> None:
    size = piece.indptr[-1]
    data[at : at + size], indices[at : at + size] = piece.data[:size], piece.indices[:size]
    piece.indptr[:] += at


def stacked(make: Callable[[], Writer], rows: int, room: int, team: Team) -> Arrays | None:
    """`room` is a guess at the number of entries. Returns None if there are 2**31 or more."""
    shares, indptr = min(team.workers, room // LEAST_SHARED + 1, rows), np.zeros(rows + 1, np.int32)
    cuts = pairwise(rows * k // shares for k in range(shares + 1))
    # The first piece has room for the others to join it.
    parts = [(start, stop, room // shares if start else room) for start, stop in cuts]
    pieces = team.map(_share, parts, make, indptr)
    if any(piece is None for piece in pieces):
        return None
    offsets = np.cumsum([piece.indptr[-1] for piece in pieces], dtype=np.int64).tolist()
    if offsets[-1] > MOST_ENTRIES:
        return None
    data, indices, _ = pieces[0]
    for array in (data, indices):
        array.resize(offsets[-1], refcheck=False)
    team.map(_append, list(zip(pieces[1:], offsets, strict=False)), data, indices)
    return Arrays(data, indices, indptr)
