from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._system.parallel import ThreadPool

_Indices = NDArray[np.int32]
_Offsets = NDArray[np.int64]
_Vector = NDArray[np.float64]

class Fronts:
    def __init__(
        self,
        order: _Indices,
        place: _Indices,
        first: _Indices,
        positive: _Indices,
        parent: _Indices,
        rows: _Indices,
        rows_at: _Offsets,
        panel_at: _Offsets,
        update_at: _Offsets,
        held: bool,
    ) -> None: ...
    def factorise(
        self,
        indptr: _Indices,
        indices: _Indices,
        data: _Vector,
        left: _Vector,
        right: _Vector,
        shift: _Vector,
        factor: _Vector,
        updates: _Vector,
        floor: float,
        noise: float,
        check: Callable[[], object],
        pool: ThreadPool,
        fronts: _Indices | None = None,
        update_at: _Offsets | None = None,
    ) -> bool: ...
    def forward(
        self,
        factor: _Vector,
        left: _Vector,
        r: _Vector,
        shared: Substitution | None = None,
        pool: ThreadPool | None = None,
    ) -> _Vector: ...
    def backward(
        self,
        factor: _Vector,
        right: _Vector,
        y: _Vector,
        shared: Substitution | None = None,
        pool: ThreadPool | None = None,
    ) -> _Vector: ...

class Substitution:
    def __init__(self, layout: Fronts, parts: list[_Indices], top: _Indices) -> None: ...

def factorise_dense(
    A: _Vector,
    order: NDArray[np.intp],
    positive: int,
    left: _Vector,
    right: _Vector,
    shift: _Vector,
    factor: _Vector,
    floor: float,
    noise: float,
    check: Callable[[], object],
    pool: ThreadPool,
) -> bool: ...
def solve_dense(factor: _Vector, positive: int, x: _Vector) -> None: ...
