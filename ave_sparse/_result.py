"""What a solve returns."""

from enum import IntEnum

import numpy as np
from scipy.optimize import OptimizeResult


class Status(IntEnum):
    """Why a solve ended. Only ``CONVERGED`` comes with ``success=True``."""

    #: A freshly computed residual is at most ``tol``, and the estimated error at most its root.
    CONVERGED = 0
    #: ``maxiter`` iterations were taken.
    ITERATION_LIMIT = 1
    #: Rounding error bars further progress. The message gives the estimated error.
    STALLED = 2
    #: The iterates grow without bound, cycle or wander.
    DIVERGED = 3
    #: The method cannot take another step, as at a singular block or a ray.
    BREAKDOWN = 4
    #: The problem is proved to have no solution.
    INFEASIBLE = 5
    #: ``max_time`` ran out.
    TIME_LIMIT = 6
    #: A program's objective is proved to fall without limit.
    UNBOUNDED = 7
    #: The callback raised ``StopIteration``.
    CALLBACK = 99


#: The endings that neither a proof nor one of the caller's limits brought about.
INCONCLUSIVE = (Status.STALLED, Status.DIVERGED, Status.BREAKDOWN)


class Halt(Exception):
    """Raised to end a method's iterations without success."""

    def __init__(
        self,
        status: Status,
        reason: str = "Rounding error bars further progress.",
        remedy: str = "",
        *,
        doubt: bool = False,
        diagnosis: bool = False,
        final: bool = False,
    ) -> None:
        super().__init__(reason)
        #: `remedy` replaces the status's own.
        self.status, self.reason, self.remedy = status, reason, remedy
        #: Whether there is evidence that the problem has no solution.
        self.doubt = doubt
        #: Whether it tells of the problem, and not just of one method.
        self.diagnosis = diagnosis
        #: Whether no other method is worth a try.
        self.final = final


def converged(residual: float, error: float) -> str:
    return f"Converged: the residual is {residual:.1e}, and the estimated error is {error:.1e}."


def _brief(value: object) -> str:
    if isinstance(value, Status):
        return f"{value.name} ({value.value})"
    if isinstance(value, float):
        return f"{value:.6g}"
    shape = getattr(value, "shape", ())
    if len(shape) == 2:
        return f"{type(value).__name__} of shape {shape}"
    if isinstance(value, np.ndarray):
        shown = [f"{entry:.4g}" for entry in (value if len(value) <= 6 else value[[0, 1, -2, -1]])]
        if len(value) <= 6:
            return f"[{' '.join(shown)}]"
        return f"[{' '.join(shown[:2])} ... {' '.join(shown[2:])}] ({len(value)} values)"
    if isinstance(value, Result):  # A record of `stages`.
        return f"{value.method} ({value.nit})"
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    if hasattr(value, "getSize"):
        return f"PETSc Vec ({value.getSize()} values)"
    return str(value)


class Result(OptimizeResult):
    """An ``OptimizeResult`` that prints one short line a field, whatever its size."""

    def __repr__(self) -> str:
        return "\n".join(f"{key:>9}: {_brief(value)}" for key, value in self.items())


def stage_record(method: str, nit: int, seconds: float, ending: Halt | None) -> Result:
    """An entry of a result's `stages`."""
    status = Status.CONVERGED if ending is None else ending.status
    message = "The answer meets the tolerance." if ending is None else ending.reason
    return Result(method=method, nit=nit, seconds=seconds, status=status, message=message)
