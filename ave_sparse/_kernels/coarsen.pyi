import numpy as np
from numpy.typing import NDArray

def inspect_rows(
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    data: NDArray[np.float64],
    centre: NDArray[np.int32],
    off_diagonal: NDArray[np.float64],
) -> None: ...
def strong_connections(
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    data: NDArray[np.float64],
    anchored: NDArray[np.int8],
    theta: float,
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
def split_points(indptr: NDArray[np.int32], strong: NDArray[np.int32]) -> NDArray[np.int32]: ...
def interpolation(
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    data: NDArray[np.float64],
    diagonal: NDArray[np.float64],
    strong_indptr: NDArray[np.int32],
    strong: NDArray[np.int32],
    is_coarse: NDArray[np.int32],
    anchored: NDArray[np.int8],
) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int32]]: ...
