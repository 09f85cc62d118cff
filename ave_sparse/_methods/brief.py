"""The automatic choice for an LCP that is one step of a larger solve, and may fail at no cost."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import suppress
from functools import cached_property

import numpy as np

from .._operators import SparseOperator
from .._result import Status
from .._state.run import Run
from .auto import Auto, Trial
from .base import Method
from .interior_point import InteriorPoint
from .multigrid import Multigrid
from .pivoting.certificate import Certificate
from .pivoting.enumeration import Enumeration
from .pivoting.lemke import Lemke

# A point that leaves at most this share of the residual is of use as a step.
USEFUL = 0.5
# At a tolerance above this, such a step is not worth a factorisation to improve.
ROUGH = 0.01
# No mesh has a row this long, and it would put a million entries into a coarse level.
LONGEST_ROW = 1000


class Brief(Auto):
    """`Auto` without its last resorts. Whoever posed the problem has better remedies."""

    @cached_property
    def diagonal_is_definite(self) -> bool:
        """False too where a nearly full row would make every coarse level dense."""
        A = self.system.A
        if isinstance(A, SparseOperator) and np.diff(A.indptr).max(initial=0) > LONGEST_ROW:
            return False
        return super().diagonal_is_definite

    def stages(self, run: Run) -> Generator[Method, Status, None]:
        stages = super().stages(run)
        with suppress(StopIteration):
            method = next(stages)
            while not isinstance(method, Lemke | Enumeration | Certificate):
                status = yield method
                if method.name == Multigrid.name and status == Status.DIVERGED:
                    if run.tol > ROUGH and run.best.merit <= USEFUL:
                        return
                    # A free boundary that has far to go makes multigrid slow only at first.
                    status = yield Trial(self.multigrid, window=4, budget=30)
                if isinstance(method, InteriorPoint) or status == Status.STALLED:
                    return
                method = stages.send(status)
