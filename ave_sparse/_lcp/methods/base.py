"""What the methods for an AVE or an LCP share, and their reasons to refuse a system."""

from __future__ import annotations

from typing import Any

from ..._engine.method import Method
from ..._operators import MatrixFreeOperator
from ..corrector import correction, correction_after_sweeps
from ..error import Correction, Look
from ..linear.steps import StepSolver
from ..problem import System
from ..setup import LinearSetup


class LinearMethod(Method):
    """A method for an AVE or an LCP. Its set-up also solves for the error of its iterates."""

    system: System

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.options = setup.options
        self.solver = StepSolver(setup.factoriser, self.options.preconditioner)

    def correction(self, run: Any, look: Look) -> Correction | None:
        """Solve for the error of an iterate; None if it cannot be told."""
        return correction(self.solver, run, look)

    def shows_convexity(self, run: Any) -> bool:
        """Whether its set-up shows the matrix to be semidefinite in the variables that may move."""
        return False


class SweepingMethod(LinearMethod):
    """It relaxes a few variables at a time, and so has no inverse to estimate an error with."""

    def correction(self, run: Any, look: Look) -> Correction | None:
        return correction_after_sweeps(self.solver, run, look)


def needs_bounds(method: str, system: System) -> Exception | None:
    if system.boxed:
        return None
    return ValueError(f"method '{method}' solves problems with bounds, and no AVE; use 'auto'")


def needs_diagonal_B(method: str, system: System) -> Exception | None:
    if system.B is None:
        return None
    return ValueError(
        f"method '{method}' needs a scalar or diagonal B here; use 'newton' or 'auto'"
    )


def needs_columns(method: str, system: System) -> Exception | None:
    A = system.A
    if isinstance(A, MatrixFreeOperator) and (missing := A.missing_for_sweeps()):
        return TypeError(
            f"method '{method}' needs {missing}, which {A.name} lacks; "
            "see ColumnOperator, or use 'newton' or 'auto'"
        )
    return None


def needs_entries(method: str, system: System) -> Exception | None:
    if system.stored:
        return None
    name = system.A.name if isinstance(system.A, MatrixFreeOperator) else "B"
    return TypeError(
        f"method '{method}' needs the entries of {name}, as a sparse or dense matrix, "
        "but it is an operator; use 'newton' or 'auto'"
    )


def needs_at_most(limit: int, method: str, system: System) -> Exception | None:
    if system.A.n <= limit:
        return None
    return ValueError(
        f"method '{method}' is dense, and its size limit is {limit} unknowns, "
        f"but {system.A.name} has {system.A.n}; use 'auto'"
    )
