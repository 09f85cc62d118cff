"""Lemke's complementary pivoting, for small problems of any definiteness.

An artificial variable times a covering vector makes a complementary basis feasible. Pivots then
bring in the complement of whatever left, until the artificial variable leaves or nothing blocks
the way: a ray. Ties are broken lexicographically, so the pivots cannot cycle. A ray proves nothing
in general, so other covering vectors are tried, and then other starting bases. A bimatrix game
gets the start of Lemke and Howson, from which no path ends on a ray.

Sources: Lemke, Management Sci. 11 (1965), 681-689. Lemke and Howson, J. SIAM 12 (1964), 413-423.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._result import Halt, Status
from ...problem import Problem, System
from ...run import Run
from ...setup import LinearSetup
from ...structure.equilibration import equilibration
from ..base import LinearMethod, needs_at_most, needs_entries
from ..newton.polish import polish
from .horizontal import horizontal_form

LIMIT = 1000


def _blocking_row(
    entering: Vector, values: Vector, inverse: Vector, preferred: int | None
) -> int | None:
    """The lexicographic ratio test; None for a ray."""
    rows = np.flatnonzero(entering > 1e-10 * max(abs(entering).max(), 1e-2))
    if not len(rows):
        return None
    for k in range(-1, len(values)):
        key = values if k < 0 else inverse[:, k]
        least = (key[rows] / entering[rows]).min()
        rows = rows[key[rows] - least * entering[rows] <= 1e-12 * abs(key).max()]
        if k < 0 and preferred in rows:
            return preferred
        if len(rows) == 1:
            break
    return int(rows[entering[rows].argmax()])


class Start(NamedTuple):
    """A feasible basis that is complementary but for one pair, and the way on from it."""

    columns: Vector
    basis: np.ndarray
    entering: int
    #: The variables whose leaving the basis completes a solution.
    goals: tuple[int, ...]


def _covered(columns: Vector, c: Vector, basis: np.ndarray, cover: Vector) -> Start | None:
    """Lemke's start: the artificial variable, which is the last, replaces the most negative."""
    lu, order, info = lapack.dgetrf(columns[:, basis])
    if info or abs(lu.diagonal()).min() < 1e-11:
        return None
    size, ratios = len(c), lapack.dgetrs(lu, order, c)[0] / cover
    columns = np.column_stack([columns, -columns[:, basis] @ cover])
    if ratios.min() >= 0:
        return Start(columns, basis, -1, ())
    row, basis = ratios.argmin(), basis.copy()
    leaving, basis[row] = basis[row], 2 * size
    return Start(columns, basis, (leaving + size) % (2 * size), (2 * size,))


def _of_a_game(columns: Vector, c: Vector, k: int) -> Start | None:
    """Lemke and Howson's start, where strategy k and the best reply to it make a basis feasible.

    That is so in a bimatrix game with positive costs, where Lemke's own start ends on a ray.
    """
    size, raising = len(c), k
    basis, values = np.arange(size) + size, c.copy()
    for _ in range(2):
        gains = -columns[:, raising]
        short = np.flatnonzero((values < 0) & (gains > 0) & (basis >= size))
        if not len(short):
            return None
        row = int(short[(values[short] / gains[short]).argmin()])
        values -= values[row] / gains[row] * gains
        values[row], basis[row], raising = 0.0, raising, row
    if values.min() < -1e-12 * abs(c).max():
        return None
    return Start(columns, basis, -1 if raising == k else raising, (k, k + size))


def _pivots(start: Start, c: Vector) -> Generator[Vector, None, Vector | None]:
    """Yield [u v] after each pivot; return it if it is a solution, and otherwise None."""
    size, basis, variable = len(c), start.basis.copy(), start.entering
    lu, order, info = lapack.dgetrf(start.columns[:, basis])
    if info:
        return None
    # From here the starting basis is the identity, as the lexicographic rule needs.
    columns, values = (lapack.dgetrs(lu, order, part)[0] for part in (start.columns, c))
    inverse, values = np.eye(size, order="F"), np.maximum(values, 0)
    homes = [row for row in range(size) if basis[row] in start.goals]

    def spread() -> Vector:
        full = np.zeros(2 * size + 1)
        full[basis] = values
        return full[:-1]

    if variable < 0:
        return spread()
    for _ in range(200 + 20 * size):
        yield spread()
        entering = inverse @ columns[:, variable]
        if not np.isfinite(entering + values).all():
            break
        if (row := _blocking_row(entering, values, inverse, homes[0])) is None:
            break
        leaving, basis[row] = basis[row], variable
        factors = entering / entering[row]
        factors[row] -= 1 / entering[row]
        values = np.maximum(values - values[row] * factors, 0)
        inverse = blas.dger(-1.0, factors, inverse[row].copy(), a=inverse, overwrite_a=True)
        if leaving in start.goals:
            return spread()
        variable = (leaving + size) % (2 * size)
    return None


def _starts(columns: Vector, c: Vector, boxed: bool) -> Iterator[Start | None]:
    size, generator = len(c), np.random.default_rng(0)
    if boxed and not columns.diagonal().any():
        # The lengths of a game's paths vary widely, so a long one is left for the next.
        yield from (_of_a_game(columns, c, k) for k in range(size))
    attempts = 24 if size <= 100 else 6
    for attempt in range(attempts):
        cover = np.exp(generator.normal(0, 2, size)) if attempt else np.ones(size)
        swapped = generator.random(size) < (0.0 if attempt < attempts // 3 else 0.5)
        yield _covered(columns, c, np.arange(size) + size * ~swapped, cover)


def _beyond_its_bounds(problem: Problem, x: Vector) -> Vector:
    """Newton's z for an x that rounding may have left a digit short of the bounds that hold it."""
    return x - problem.evaluate(x)[0] / problem.A.weight if problem.boxed else x


class Lemke(LinearMethod):
    """Complementary pivoting on a dense tableau. Each pivot is an iteration."""

    name = "lemke"
    maxiter = 20_000
    patience = 10**9

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        system, self.factoriser = setup.system, setup.factoriser
        # A path that ends takes about a pivot a variable, and a pivot costs n**2.
        self.maxiter = min(self.maxiter, max(5 * system.A.n, 10**9 // (system.A.n + 1) ** 2))

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        return needs_entries(cls.name, system) or needs_at_most(LIMIT, cls.name, system)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        problem, form = run.problem, horizontal_form(run.problem)
        rows = equilibration(self.system).rows[form.variable]
        columns, c = rows[:, None] * form.columns, rows * form.c
        factors = 1 / np.where(columns.any(axis=0), abs(columns).max(axis=0), 1.0)
        columns *= factors
        for start in filter(None, _starts(columns, c, problem.boxed)):
            path = _pivots(start, c)
            try:
                while True:
                    yield problem.project(form.point(factors * next(path))), None
            except StopIteration as end:
                if end.value is not None:
                    x = problem.project(form.point(factors * end.value))
                    point = polish(run, self.factoriser, _beyond_its_bounds(problem, x))
                    yield point.x, point.size
                    if run.at_rounding_floor():
                        break
        raise Halt(Status.BREAKDOWN, "Lemke's method ended on a ray from every start it tried.")
