"""Validated problems.

An AVE and an LCP are both a function ``F(x) = A x + (a separable term) - b``. The AVE asks for
``F = 0``; the LCP has no such term, and asks for F to be complementary to bounds on x.
"""

from .ave import AVEProblem
from .base import Problem
from .jacobian import Jacobian
from .lcp import LCPProblem
from .system import System, finding, row_scale, row_sizes

__all__ = [
    "AVEProblem",
    "Jacobian",
    "LCPProblem",
    "Problem",
    "System",
    "finding",
    "row_scale",
    "row_sizes",
]
