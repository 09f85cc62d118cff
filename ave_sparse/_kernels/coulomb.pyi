from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def narrow(r: _Array, u: _Array, mu: _Array, dim: int) -> tuple[_Array, _Array]: ...
def natural_norms(r: _Array, u: _Array, mu: _Array, dim: int) -> tuple[float, float]: ...
def alart_curnier(r: _Array, u: _Array, mu: _Array, dim: int) -> _Array: ...
def slopes(z: _Array, mu: _Array, dim: int) -> _Array: ...
def sweep(
    starts: NDArray[np.int64],
    places: NDArray[np.int32],
    values: _Array,
    blocks: _Array,
    inverses: _Array,
    mu: _Array,
    dim: int,
    q: _Array | None,
    r: _Array,
    y: _Array,
    count: int,
    check: Callable[[], object],
) -> None: ...
