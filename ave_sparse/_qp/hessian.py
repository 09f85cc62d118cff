"""The check that K is symmetric, on a unit diagonal, so that units do not matter."""

import math

import numpy as np

from .._kernels.scaling import is_symmetric_with
from .._operators import MatrixFreeOperator, Operator, StoredOperator, as_operator, as_sparse

# The error of an entry that was assembled in single precision, or written with seven digits.
NOISE = 2e-6
# The difference between mirrored entries that `is_symmetric_with` allows.
KERNEL_NOISE = 1e-9


@np.errstate(all="ignore")
def symmetric(K: Operator) -> Operator:
    """K itself, or its symmetric part where the noise is more than the methods overlook."""
    hint = ""
    if not K.n:
        return K
    if isinstance(K, StoredOperator):
        ones = np.ones(K.n)
        root = np.sqrt(abs(K.diagonal))
        if is_symmetric_with(K.rows, ones, root):
            return K
        if is_symmetric_with(K.rows, ones, root * math.sqrt(NOISE / KERNEL_NOISE)):
            return as_operator(K.matrix / 2 + K.matrix.T / 2, K.name)
        bands = as_sparse(K).survey
        if not (bands.below and bands.above):
            hint = " It has only one triangle: pass both."
    elif isinstance(K, MatrixFreeOperator) and K.is_symmetric_within(NOISE):
        return K
    raise not_symmetric(hint)


def not_symmetric(hint: str = "") -> ValueError:
    return ValueError(
        f"K is not symmetric.{hint} For the complementarity problem of a nonsymmetric matrix, "
        "use solve_lcp."
    )
