"""The default call against a linear solver that is told the solution's signs or contact set."""

import argparse
from typing import Any, NamedTuple

from ave_sparse import gallery

from ..options import add_small
from ..peers.yardsticks import YARDSTICKS
from ..problems import linear
from ..problems.systems import told_the_answer
from ..tables import print_heading, print_row, summary
from ..timing import side_by_side


class Call(NamedTuple):
    """A call of a function of the gallery."""

    family: str
    arguments: tuple[Any, ...]
    #: The first argument for ``--small``.
    small: int

    def make(self, small: bool) -> tuple[str, Any]:
        """The call as the manual writes it, and its problem."""
        arguments = (self.small, *self.arguments[1:]) if small else self.arguments
        label = f"`{self.family}({', '.join(map(str, arguments))})`"
        return label, getattr(gallery, self.family)(*arguments)


MEMBRANES = [
    Call("membrane_ave", (511,), 31),
    Call("membrane_ave", (63, 3), 9),
    Call("membrane_lcp", (511,), 31),
    Call("dome", (511,), 31),
    Call("dome", (63, 3), 9),
    Call("torsion", (511,), 31),
    Call("disc", (8,), 4),
]
# Each has its yardstick.
CASES = {
    Call("tridiagonal", (10**6,), 1000): "CG",
    Call("block_tridiagonal", (1000,), 30): "CG",
    Call("block_tridiagonal", (1000, False), 30): "BiCGSTAB",
    Call("random_dense", (2000,), 100): "LAPACK, LU",
    **dict.fromkeys(MEMBRANES, "pyamg"),
    Call("basket_put", (511,), 31): "pyamg, BiCGSTAB",
    Call("signorini", (192,), 12): "pyamg",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_small(parser)


def main(given: argparse.Namespace) -> None:
    print_heading("Problem", "Ratio", "Seconds", "Method", "Iterations", "Yardstick")
    ratios = []
    for call, yardstick in CASES.items():
        label, problem = call.make(given.small)
        result = linear.solve(problem)
        system = told_the_answer(problem, result.x)
        ours, theirs = side_by_side(linear.job(problem), YARDSTICKS[yardstick](system))
        ratios.append(ours / theirs)
        print_row(label, f"{ratios[-1]:.2f}", f"{ours:.2f}", result.method, result.nit, yardstick)
    print(summary(ratios))
