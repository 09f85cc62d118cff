"""Enumeration of the cases of a tiny problem, in exact arithmetic.

Every solution has u_k = 0 or v_k = 0 in each complementary pair. A node of the search makes that
choice for some pairs, and asks the simplex method for a nonnegative solution of the linear
equations. If there is none, no case below the node has one, singular cases included. If there is,
either it solves the problem, or a pair in which it fails gives the next two nodes.

Floating-point numbers are fractions, so a search that ends empty is a proof.
"""

import math
from fractions import Fraction

import numpy as np

from ...._checks.arrays import Vector
from ...._result import Halt, Status
from ...run import Run
from ..base import Iterates, LinearMethod, needs_at_most, needs_entries
from .horizontal import horizontal_form

# The most unknowns that it takes, since each can double the cases.
LIMIT = 16

fractions = np.vectorize(Fraction, otypes=[object])


def _integer_rows(rows: np.ndarray) -> np.ndarray:
    """Multiply each row by a factor that makes it whole, and its last entry not negative."""
    out = np.empty(rows.shape, object)
    for i, row in enumerate(rows):
        factor = math.lcm(*(entry.denominator for entry in row)) * (-1 if row[-1] < 0 else 1)
        whole = [int(entry * factor) for entry in row]
        common = math.gcd(*whole) or 1
        out[i] = [entry // common for entry in whole]
    return out


def _nearest_feasible(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the rows [G h], find t >= 0 with the least shortfall h - G t >= 0, and return both.

    This is phase one of the simplex method. Bland's rule prevents cycling, and Bareiss's division
    keeps every entry an integer.
    """
    height, width = rows[:, :-1].shape
    table = np.vstack([rows, rows.sum(axis=0)])
    basis = width + np.arange(height)
    divisor = 1
    while table[-1, -1]:
        better = np.flatnonzero(table[-1, :-1] > 0)
        if not len(better):
            break
        j = better[0]
        blocking = np.flatnonzero(table[:-1, j] > 0)
        i = min(blocking, key=lambda k: (Fraction(table[k, -1], table[k, j]), basis[k]))
        row = table[i].copy()
        table = (table * row[j] - np.outer(table[:, j], row)) // divisor
        table[i] = row
        basis[i] = j
        divisor = row[j]
    values = np.zeros(width + height, object)
    values[basis] = [Fraction(value, divisor) for value in table[:-1, -1]]
    return values[:width], values[width:]


def _floats(values: np.ndarray) -> Vector:
    """Round fractions to floats, without overflow."""
    top = Fraction(np.finfo(float).max)
    return np.array([float(max(-top, min(value, top))) for value in values])


class Enumeration(LinearMethod):
    """An exact search of all cases, which finds a solution or proves that there is none."""

    name = "enumeration"
    needs = (needs_entries, needs_at_most(LIMIT))
    maxiter = 20_000
    patience = 10**9

    def iterate(self, run: Run, x: Vector) -> Iterates:
        problem = run.problem
        form = horizontal_form(problem, fractions, every_bound=True)
        size = len(form.c)
        rows = _integer_rows(np.column_stack([form.columns, form.c]))
        # A node marks the entries of [u v] that may be positive.
        nodes = [np.ones(2 * size, bool)]
        found = False
        while nodes:
            allowed = nodes.pop()
            kept = rows[:, np.append(allowed, True)]
            values = np.zeros(2 * size, object)
            values[allowed], shortfall = _nearest_feasible(kept)
            # Data that rounding has just pushed out of feasibility still has a solution to within
            # the tolerance, so such a node is followed too.
            if (shortfall * 10**13 <= abs(kept[:, :-1]) @ values[allowed] + kept[:, -1]).all():
                x = problem.project(_floats(form.point(values)))
                clashes = np.flatnonzero((values[:size] != 0) & (values[size:] != 0))
                if len(clashes):
                    k = clashes[0]
                    nodes += [allowed & (np.arange(2 * size) != j) for j in (k + size, k)]
                elif not shortfall.any():
                    found = True
            yield x, None
        if found or run.tighter:
            raise Halt(Status.STALLED)
        raise Halt(Status.INFEASIBLE, "There is no solution: every case was ruled out exactly.")
