"""The examples of Luo, Liu, Chen and Wang."""

from __future__ import annotations

import numpy as np

from ._stencils import three_point
from ._types import AVE, require_size


def example_4_1() -> AVE:
    """The paper's Examples 3.1 and 4.1, with the start from which ``mgsm`` raises f."""
    A = np.array([[6, 1], [1, 6]]) / 4
    return AVE(A, np.array([0.25, 1]), np.array([0.6, 1.2]), np.array([-2, 39]) / 19)


def tridiagonal(n: int) -> AVE:
    """The paper's Example 4.2, with `n` unknowns."""
    require_size(n, "n")
    b = np.ones(n)
    b[::2] = 0.5
    return AVE(three_point(n, 0.75, 4, 0.75), b)


def example_4_3() -> AVE:
    """The paper's Example 4.3: the solution is a saddle of f, and ``mgsm`` cycles."""
    A = np.array([[4, 1], [1, 4]]) / 4
    return AVE(A, np.array([1, 0.5]), np.array([0.1, -1]), np.array([2.0, 4.0]))
