"""The modified Gauss-Seidel method of Noor et al.: Algorithm 1 of Luo, Liu, Chen and Wang.

Sweep over the overlapping pairs (i, i - 1), and take one Newton step on each with the signs held
as they are, sign(0) being 0. A step that changes a sign can raise f, so the method may cycle. It
is here for comparison.
"""

from __future__ import annotations

from collections.abc import Iterator

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._kernels.sweep import newton_sweep
from ...problem import System
from ...run import Run
from ...setup import LinearSetup
from .bcd import BlockMethod
from .blocks import make_sweeper, overlapping_schedule
from .blocks.sweeps import moved_on


class MGSM(BlockMethod):
    """The paper's baseline, with one Newton step on each overlapping pair."""

    name = "mgsm"
    accepts = ("per_block",)
    advice = "try method='bcd' or method='auto'"

    def __init__(self, setup: LinearSetup) -> None:
        system = setup.system
        schedule = overlapping_schedule(system.A.n)
        super().__init__(setup, make_sweeper(system.A, schedule, newton_sweep))

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        if system.boxed:
            return ValueError("method 'mgsm' solves absolute value equations only; use 'bcd'")
        return super().refusal(system)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        if self.options.per_block:
            yield from self.block_by_block(run, x)
        while True:
            x = moved_on(x, self.sweeper.sweep(run.problem, x))
            run.nblock += self.count
            yield x, None
