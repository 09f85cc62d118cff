"""The one protocol of a method: refuse, set up, step."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from ..._checks.arrays import Vector
from ..._operators import MatrixFreeOperator
from ..corrector import correction, correction_after_sweeps
from ..error import Correction, Look
from ..linear.steps import StepSolver
from ..problem import System
from ..setup import SetupCache

#: An iterate, which is never changed afterwards, and the norm of its residual if that is at hand.
Step = tuple[Vector, float | None]


class Method(ABC):
    """An endless sequence of iterates, or one that ends in `Halt`. It never decides success."""

    name: str
    #: Its options, beyond the common ones.
    accepts: ClassVar[tuple[str, ...]] = ()
    #: What to suggest when it fails.
    advice = "try method='auto' or another x0"
    #: The default iteration limit, in strides.
    maxiter = 1000
    #: The iterations that make one pass over the variables.
    stride = 1
    #: The strides without a better point after which rounding error is suspected.
    patience = 3
    #: Whether an iterate decides the next, so that a repeated one means a cycle.
    memoryless = False
    #: Whether it only looks for a proof that there is no solution.
    proves_only = False

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        """The error to raise if this system is not for it."""
        return None

    def __init__(self, setup: SetupCache) -> None:
        """Do the set-up that many solves can share, and keep no reference to `setup` itself."""
        self.system, self.options = setup.system, setup.options
        self.solver = StepSolver(setup.factoriser, self.options.preconditioner)

    @abstractmethod
    def iterate(self, run: Any, x: Vector) -> Iterator[Step]:
        """Iterate from x, which must not be changed. `run` is its caller's `SolveState`."""

    def correction(self, run: Any, look: Look) -> Correction | None:
        """Solve for the error of an iterate; None if it cannot be told."""
        return correction(self.solver, run, look)

    def shows_convexity(self, run: Any) -> bool:
        """Whether its set-up shows the matrix to be semidefinite in the variables that may move."""
        return False


class SweepingMethod(Method):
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
