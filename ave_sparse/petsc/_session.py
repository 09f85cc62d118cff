"""The ranks of one call, and the PETSc objects that it makes."""

from __future__ import annotations

import builtins
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._system.parallel import Ranks

#: Of every setting in PETSc's options database that reaches a solve.
PREFIX = "ave_sparse_"


class ScatterLookup:
    """A `Lookup` by a PETSc scatter."""

    def __init__(self, session: Session, size: int, indices: np.ndarray) -> None:
        own = session.own
        self.whole = own(PETSc.Vec().createMPI((size, None), comm=session.comm))
        self.chosen = own(PETSc.Vec().createSeq(len(indices), comm=PETSc.COMM_SELF))
        places = own(PETSc.IS().createGeneral(indices.astype(PETSc.IntType), PETSc.COMM_SELF))
        self.scatter = own(PETSc.Scatter().create(self.whole, places, self.chosen, None))

    def fetch(self, own: Vector) -> Vector:
        self.whole.array_w[:] = own
        self.scatter.scatter(self.whole, self.chosen)
        return self.chosen.array_r.copy()

    def _send(self, own: Vector, values: Vector, how: Any) -> Vector:
        self.whole.array_w[:], self.chosen.array_w[:] = own, values
        self.scatter.scatter(self.chosen, self.whole, how, PETSc.ScatterMode.REVERSE)
        return self.whole.array_r.copy()

    def sum(self, own: Vector, values: Vector) -> Vector:
        return self._send(own, values, PETSc.InsertMode.ADD_VALUES)

    def max(self, own: Vector, values: Vector) -> Vector:
        return self._send(own, values, PETSc.InsertMode.MAX_VALUES)


class Session(Ranks):
    """Reductions go through a PETSc vector with one entry a rank, so mpi4py is not needed."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.leader, self.count = comm, comm.rank == 0, comm.size
        self._owned: list[Any] = []
        self._cell = self.own(PETSc.Vec().createMPI((1, None), comm=comm))

    def own(self, item: Any) -> Any:
        """Have `item` destroyed with the session. That is collective, so it cannot wait for GC."""
        self._owned.append(item)
        return item

    def close(self) -> None:
        while self._owned:
            self._owned.pop().destroy()

    def free_dropped(self) -> None:
        """Free what Python has dropped on every rank, which PETSc keeps from 3.18 until asked."""
        if self.count > 1 and hasattr(PETSc, "garbage_cleanup"):
            PETSc.garbage_cleanup(self.comm)

    def sum(self, value: float) -> float:
        self._cell.array_w[0] = value
        return self._cell.sum()

    def max(self, value: float) -> float:
        self._cell.array_w[0] = value if value == value else math.inf
        return self._cell.max()[1]

    def median(self, sizes: Vector) -> float:
        half, low, high = self.sum(len(sizes)) / 2, -1075, 1023
        while high - low > 1:
            middle = (low + high) // 2
            enough = self.nonzeros(sizes <= math.ldexp(1.0, middle)) >= half
            low, high = (low, middle) if enough else (middle, high)
        return math.ldexp(1.0, high) if high > -1074 else 0.0

    def offset(self, size: int) -> int:
        return self.own(PETSc.Vec().createMPI((size, None), comm=self.comm)).getOwnershipRange()[0]

    def lookup(self, size: int, indices: np.ndarray) -> ScatterLookup:
        return ScatterLookup(self, size, indices)

    def _broadcast(self, text: str, rank: int) -> str:
        data = np.frombuffer(text.encode(errors="replace")[:2000], np.uint8).astype(float)
        data = data if rank == self.comm.rank else data[:0]
        source = self.own(PETSc.Vec().createWithArray(data, (len(data), None), comm=self.comm))
        scatter, everywhere = map(self.own, PETSc.Scatter.toAll(source))
        scatter.scatter(source, everywhere)
        return everywhere.array_r.astype(np.uint8).tobytes().decode(errors="replace")

    @contextmanager
    def together(self) -> Iterator[None]:
        error: BaseException | None = None
        try:
            yield
        except BaseException as caught:
            error = caught
        if not (failed := int(self.max(self.comm.rank + 1 if error is not None else 0))):
            return
        kind = next(base for base in type(error).__mro__ if base.__module__ == "builtins")
        name, _, message = self._broadcast(f"{kind.__name__} {error}", failed - 1).partition(" ")
        if error is not None:
            raise error
        try:
            error = getattr(builtins, name)(f"on rank {failed - 1}: {message}")
        except (TypeError, AttributeError):
            error = RuntimeError(f"on rank {failed - 1}: {name}: {message}")
        assert error is not None
        raise error
