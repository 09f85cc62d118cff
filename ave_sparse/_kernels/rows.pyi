import numpy as np
from numpy.typing import NDArray

class Rows:
    @staticmethod
    def of_csr(
        indptr: NDArray[np.integer], indices: NDArray[np.integer], data: NDArray[np.float64]
    ) -> Rows: ...
    @staticmethod
    def of_dense(matrix: NDArray[np.float64]) -> Rows: ...
    @staticmethod
    def of_product(values: NDArray[np.float64]) -> Rows: ...

def multiply(
    start: int, stop: int, A: Rows, x: NDArray[np.float64], out: NDArray[np.float64]
) -> None: ...
