"""The modified Gauss-Seidel method of Noor et al.: Algorithm 1 of Luo, Liu, Chen and Wang.

Sweep over the overlapping pairs (i, i - 1), and take one Newton step on each with the signs held
as they are, sign(0) being 0. A step that changes a sign can raise f, so the method may cycle. It
is here for comparison.
"""

from ...._checks.arrays import Vector
from ...._kernels.sweep import newton_sweep
from ...run import Run
from ...setup import LinearSetup
from ..base import Iterates, Need, needs_columns, needs_diagonal_B
from .bcd import BlockMethod
from .blocks import make_sweeper, overlapping_schedule

needs_an_ave = Need(
    lambda system: not system.boxed, "solves absolute value equations only; use 'bcd'"
)


class MGSM(BlockMethod):
    """The paper's baseline, with one Newton step on each overlapping pair."""

    name = "mgsm"
    needs = (needs_an_ave, needs_diagonal_B, needs_columns)
    accepts = ("per_block",)
    advice = "try method='bcd' or method='auto'"

    def __init__(self, setup: LinearSetup) -> None:
        A = setup.system.A
        super().__init__(setup, make_sweeper(A, overlapping_schedule(A.n), newton_sweep))

    def iterate(self, run: Run, x: Vector) -> Iterates:
        if self.options.per_block:
            yield from self.block_by_block(run, x)
        while True:
            x = self.sweeper.sweep(run.problem, x).moved_on_from(x)
            run.nblock += self.count
            yield x, None
