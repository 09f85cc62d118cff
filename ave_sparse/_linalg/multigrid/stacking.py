"""CSR matrices that several threads write: one whose size is not known ahead, and a transpose."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._checks.arrays import Vector
from ..._kernels.galerkin import count_columns, transpose_rows
from ..._kernels.rows import Rows
from ..._system.parallel import ThreadPool, cut

Indices = NDArray[np.int32]

# Fewer entries than this are not worth a second thread.
LEAST_SHARED = 20_000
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


def _cuts(rows: int, entries: int, pool: ThreadPool) -> list[tuple[int, int]]:
    return cut(rows, min(pool.workers, entries // LEAST_SHARED + 1, rows))


def _buffers(room: int) -> tuple[Indices, Vector]:
    room = min(room + 1, MOST_ENTRIES)
    return np.empty(room, np.int32), np.empty(room)


def _share(
    start: int, stop: int, writer: Writer, indices: Indices, data: Vector, indptr: Indices
) -> Arrays | None:
    row, at = writer.write(start, stop, 0, indptr[1:], indices, data)
    while row < stop:
        if len(data) == MOST_ENTRIES:
            return None
        growth = max(1.2 / max((row - start) / (stop - start), 1 / 8), 1.5)
        old, (indices, data) = (indices[:at], data[:at]), _buffers(int(len(data) * growth))
        indices[:at], data[:at] = old
        row, at = writer.write(row, stop, at, indptr[1:], indices, data)
    return Arrays(data, indices, indptr[start + 1 : stop + 1])


def _append(piece: Arrays, at: int, data: Vector, indices: Indices) -> None:
    size = piece.indptr[-1]
    data[at : at + size], indices[at : at + size] = piece.data[:size], piece.indices[:size]
    piece.indptr[:] += at


def stacked(make: Callable[[], Writer], rows: int, room: int, pool: ThreadPool) -> Arrays | None:
    """`room` is a guess at the number of entries. Returns None if there are 2**31 or more."""
    cuts, indptr = _cuts(rows, room, pool), np.zeros(rows + 1, np.int32)
    # The first piece has room for the others to join it.
    parts = [(a, b, make(), *_buffers(room // len(cuts) if a else room)) for a, b in cuts]
    pieces = pool.map(_share, parts, indptr)
    del parts
    if any(piece is None for piece in pieces):
        return None
    offsets = np.cumsum([piece.indptr[-1] for piece in pieces], dtype=np.int64).tolist()
    if offsets[-1] > MOST_ENTRIES:
        return None
    data, indices, _ = pieces[0]
    for array in (data, indices):
        array.resize(offsets[-1], refcheck=False)
    pool.map(_append, list(zip(pieces[1:], offsets, strict=False)), data, indices)
    return Arrays(data, indices, indptr)


def transposed(matrix: Rows, shape: tuple[int, int], entries: int, pool: ThreadPool) -> Rows:
    cuts, indptr = _cuts(shape[0], entries, pool), np.zeros(shape[1] + 1, np.int32)
    cursors = np.zeros((len(cuts), shape[1]), np.int32)
    parts = [(*rows, cursor) for rows, cursor in zip(cuts, cursors, strict=True)]
    pool.map(count_columns, parts, matrix)
    end = np.cumsum(cursors.sum(axis=0, dtype=np.int32), out=indptr[1:])
    for cursor in cursors[::-1]:
        end = np.subtract(end, cursor, out=cursor)
    indices, data = np.empty(entries, np.int32), np.empty(entries)
    pool.map(transpose_rows, parts, matrix, indices, data)
    return Rows.of_csr(indptr, indices, data)
