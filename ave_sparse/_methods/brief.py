"""The automatic choice for an LCP that is one step of a larger solve, and may fail at no cost."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import suppress

from .._result import Halt, Status
from .._state.run import Run
from .auto import Auto
from .base import Method
from .interior_point import InteriorPoint
from .multigrid import Multigrid
from .pivoting.certificate import Certificate
from .pivoting.enumeration import Enumeration
from .pivoting.lemke import Lemke
from .trial import Trial

# A point that leaves at most this share of the residual is of use as a step.
USEFUL = 0.5
# At a tolerance above this, such a step is not worth a factorisation to improve.
ROUGH = 0.01


class Brief(Auto):
    """`Auto` without its last resorts. Whoever posed the problem has better remedies."""

    def stages(self, run: Run) -> Generator[Method, Halt, None]:
        stages = super().stages(run)
        with suppress(StopIteration):
            method = next(stages)
            while not isinstance(method, Lemke | Enumeration | Certificate):
                ending = yield method
                if method.name == Multigrid.name and ending.status == Status.DIVERGED:
                    if run.tol > ROUGH and run.best.merit <= USEFUL:
                        return
                    # A free boundary that has far to go makes multigrid slow only at first.
                    ending = yield Trial(self.multigrid, window=4, budget=30)
                if isinstance(method, InteriorPoint) or ending.status == Status.STALLED:
                    return
                method = stages.send(ending)
