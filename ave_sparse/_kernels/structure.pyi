import numpy as np
from numpy.typing import NDArray

def survey_csr(
    start: int,
    stop: int,
    indptr: NDArray[np.integer],
    indices: NDArray[np.integer],
    data: NDArray[np.float64],
    diagonal: NDArray[np.float64],
) -> tuple[float, float, int, int, float] | None: ...
def survey_dense(
    matrix: NDArray[np.float64], diagonal: NDArray[np.float64]
) -> tuple[float, float, int, int, float] | None: ...
def row_sizes(
    indptr: NDArray[np.integer], data: NDArray[np.float64], out: NDArray[np.float64]
) -> None: ...
def extremes(values: NDArray[np.float64]) -> tuple[float, float]: ...
def pair_entries(
    indptr: NDArray[np.integer],
    indices: NDArray[np.integer],
    data: NDArray[np.float64],
    pairs: NDArray[np.int64] | None,
    out: NDArray[np.float64],
) -> None: ...
def fill_bands(
    indptr: NDArray[np.integer],
    indices: NDArray[np.integer],
    data: NDArray[np.float64],
    free: NDArray[np.int8] | None,
    centre: int,
    bands: NDArray[np.float64],
) -> None: ...
