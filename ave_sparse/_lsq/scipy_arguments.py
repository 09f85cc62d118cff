"""The arguments that `scipy.optimize.lsq_linear` has after `bounds`, and their checks."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

import numpy as np

#: SciPy's methods. Both find the same minimum, so each stands for `auto`.
SCIPY_METHODS = ("trf", "bvls")


def _is_one_of(value: Any, *names: str) -> bool:
    return isinstance(value, str) and value in names


def _is_count(value: Any) -> bool:
    return isinstance(value, numbers.Real) and float(value) >= 1 and float(value).is_integer()


class SciPyArguments(NamedTuple):
    """The arguments, in SciPy's order. The last is never given by position."""

    method: Any = "auto"
    tol: Any = None
    lsq_solver: Any = None
    lsmr_tol: Any = None
    max_iter: Any = None
    verbose: Any = 0
    lsmr_maxiter: Any = None

    def with_positional(self, values: tuple[Any, ...]) -> SciPyArguments:
        """Put values that came by position in place of the defaults."""
        names = self._fields[:-1]
        if len(values) > len(names):
            raise TypeError(f"lsq_linear takes at most {3 + len(names)} arguments by position")
        for name in names[: len(values)]:
            if getattr(self, name) != self._field_defaults[name]:
                raise TypeError(f"lsq_linear got multiple values for argument '{name}'")
        return SciPyArguments(*values, *self[len(values) :])

    def check(self, dense: bool) -> None:
        """Refuse what SciPy does. Programs match its text, so errors of limits begin alike."""
        method, _, solver, lsmr_tol, max_iter, verbose, lsmr_maxiter = self
        if not (solver is None or _is_one_of(solver, "exact", "lsmr")):
            raise ValueError(f"lsq_solver must be None, 'exact' or 'lsmr', not {solver!r}")
        is_bvls = _is_one_of(method, "bvls")
        if is_bvls and solver == "lsmr":
            raise ValueError("method='bvls' does not go with lsq_solver='lsmr'; leave one out")
        if not dense and (solver == "exact" or is_bvls):
            culprit = "lsq_solver='exact'" if solver == "exact" else "method='bvls'"
            raise ValueError(f"{culprit} needs a dense A; leave it out for any other")
        if not (isinstance(verbose, int | float | np.generic) and verbose in (0, 1, 2)):
            raise ValueError(f"verbose must be 0, 1 or 2, not {verbose!r}")
        for name, limit in ("max_iter", max_iter), ("lsmr_maxiter", lsmr_maxiter):
            if not (limit is None or _is_count(limit)):
                raise ValueError(f"`{name}` must be None or positive integer. It is {limit!r}.")
        positive = isinstance(lsmr_tol, float) and lsmr_tol > 0
        if not (lsmr_tol is None or positive or _is_one_of(lsmr_tol, "auto")):
            raise ValueError(
                f"`lsmr_tol` must be None, 'auto', or positive float. It is {lsmr_tol!r}."
            )


def pair_of_sides(bounds: Any) -> Any:
    """Put two sides in the form that is read as ``(lb, ub)`` even for two variables, as in SciPy.

    Only a list of two tuples is left to mean a ``(min, max)`` pair for each.
    """
    if isinstance(bounds, np.ndarray) and bounds.shape == (2, 2):
        return bounds[0], bounds[1]
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        return bounds
    if isinstance(bounds, list) and all(isinstance(side, tuple) for side in bounds):
        return bounds
    return tuple(list(side) if isinstance(side, tuple) else side for side in bounds)
