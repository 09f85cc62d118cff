"""Solvers for absolute value equations and linear complementarity problems."""

# ruff: noqa: E402
from ._cli.interrupt import guard_imports as _guard_imports

_guard_imports()

from . import gallery
from . import io as io
from . import plot as plot
from ._api.ave import AVESolver, minimize_ave
from ._api.convert import lcp_to_ave
from ._api.friction import ContactSolver, solve_contact, solve_friction
from ._api.lcp import LCPSolver, solve_lcp
from ._api.least_squares import lsq_linear
from ._api.mcp import solve_mcp
from ._api.objective import AVEObjective, scipy_method
from ._api.qp import QPSolver, minimize_qp
from ._api.show_options import show_options
from ._operators.matrix_free import ColumnOperator
from ._result import Status

__version__ = "0.4.0"

__all__ = [
    "AVEObjective",
    "AVESolver",
    "ColumnOperator",
    "ContactSolver",
    "LCPSolver",
    "QPSolver",
    "Status",
    "gallery",
    "lcp_to_ave",
    "lsq_linear",
    "minimize_ave",
    "minimize_qp",
    "scipy_method",
    "show_options",
    "solve_contact",
    "solve_friction",
    "solve_lcp",
    "solve_mcp",
]
