"""What the methods for an AVE or an LCP share, and their reasons to refuse a system."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..._engine.method import Method, Step
from ..._operators import MatrixFreeOperator, SparseOperator
from ..corrector import correction, correction_after_sweeps
from ..error import Correction, Look
from ..linear.steps import StepSolver
from ..problem import System
from ..run import Run
from ..setup import LinearSetup

#: What a method yields: each x, with the norm of its residual if that is at hand.
Iterates = Iterator[Step]


class LinearMethod(Method):
    """A method for an AVE or an LCP. Its set-up also solves for the error of its iterates."""

    system: System
    #: Each takes the method's name and a system, and returns an error if the system does not suit.
    needs: tuple[Callable[[str, System], Exception | None], ...] = ()

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        for need in cls.needs:
            error = need(cls.name, system)
            if error:
                return error
        return None

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.options, self.factoriser = setup.options, setup.factoriser
        self.solver = StepSolver(self.factoriser, self.options.preconditioner)

    def correction(self, run: Run, look: Look) -> Correction | None:
        """Solve for the error of an iterate, or return None if it cannot be told."""
        return correction(self.solver, run, look)

    def shows_convexity(self, run: Run) -> bool:
        """Whether the set-up shows the matrix to be semidefinite in the variables that may move."""
        return False


class SweepingMethod(LinearMethod):
    """It relaxes a few variables at a time, and so has no inverse to estimate an error with."""

    def correction(self, run: Run, look: Look) -> Correction | None:
        return correction_after_sweeps(self.solver, run, look)


@dataclass
class Need:
    """A condition that a method puts on a system, and the error for a system that fails it."""

    is_met: Callable[[System], object]
    #: It follows the method's name in the message. In it, {A} is the system's operator.
    complaint: str
    kind: type[Exception] = ValueError

    def __call__(self, method: str, system: System) -> Exception | None:
        if self.is_met(system):
            return None
        return self.kind(f"method '{method}' {self.complaint.format(A=system.A)}")


needs_bounds = Need(
    lambda system: system.boxed, "solves problems with bounds, and no AVE; use 'auto'"
)
needs_diagonal_B = Need(
    lambda system: system.B is None, "needs a scalar or diagonal B here; use 'newton' or 'auto'"
)
needs_sparse = Need(
    lambda system: isinstance(system.A, SparseOperator),
    "needs {A.name} as a sparse matrix",
    TypeError,
)
needs_positive_diagonal = Need(
    lambda system: system.softest_diagonal().min(initial=1.0) > 0,
    "needs a positive diagonal; use 'auto'",
)


def needs_at_most(limit: int) -> Need:
    return Need(
        lambda system: system.A.n <= limit,
        f"is dense, and its size limit is {limit} unknowns, but {{A.name}} has {{A.n}}; use 'auto'",
    )


def needs_columns(method: str, system: System) -> Exception | None:
    A = system.A
    missing = isinstance(A, MatrixFreeOperator) and A.missing_for_sweeps()
    if not missing:
        return None
    return TypeError(
        f"method '{method}' needs {missing}, which {A.name} lacks; "
        "see ColumnOperator, or use 'newton' or 'auto'"
    )


def needs_entries(method: str, system: System) -> Exception | None:
    if system.stored:
        return None
    name = system.A.name if isinstance(system.A, MatrixFreeOperator) else "B"
    return TypeError(
        f"method '{method}' needs the entries of {name}, as a sparse or dense matrix, "
        "but it is an operator; use 'newton' or 'auto'"
    )
