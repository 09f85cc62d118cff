"""The sparse L S L' factorisation of a definite or quasi-definite matrix; S is a sign a row.

Such a matrix needs no pivoting. So `Analysis` orders a pattern once, and knows the time and memory
of every factorisation with that pattern before the first is begun.

Sources: Duff and Reid, ACM Trans. Math. Softw. 9 (1983), 302-325, for the multifrontal method.
Vanderbei, Symmetric quasidefinite matrices, SIAM J. Optim. 5 (1995), 100-113.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Vector
from .._kernels import fronts, tasks
from .._kernels.ldl import Fronts, Substitution
from .._system.parallel import ONE_THREAD, ThreadPool
from .elimination import eliminate, flops_of
from .node_graph import NodeGraph, nearly_full
from .subtrees import Schedule, schedule

Mask = NDArray[np.bool_]
Indices = NDArray[np.int32]
#: Called every few hundredths of a second of a long job. It raises to end the job.
Check = Callable[[], object]

#: Threads may add this share of the factor's size to the work space. That serves a large plane
#: mesh, and a solid's fronts are large enough to be shared one at a time.
THREADS_ROOM = 0.2
#: A small factor's threads may add its whole size, up to this many numbers, which any machine has.
LEAST_ROOM = 2**23
#: The numbers in the smallest page of memory.
PAGE = 512
#: With this many columns, a front's update costs more to compute than to add to its parent.
PANEL = 32


class Floor(NamedTuple):
    """A pivot, with its sign, should exceed `least`. One within `noise` of that is replaced."""

    least: float = 0.0
    noise: float = 0.0


class Resources(NamedTuple):
    """What a solve lends to a factorisation."""

    check: Check = bool
    pool: ThreadPool = ONE_THREAD


class TooWide(Exception):
    """A front has more rows than it was allowed, or all have far more flops than such a one."""


def _offsets(sizes: NDArray[np.integer]) -> NDArray[np.int64]:
    out = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=out[1:])
    return out


def _alike_leaves(
    parent: Indices, width: NDArray[np.int64], below: NDArray[np.int64]
) -> Indices | None:
    """New numbers that join narrow leaves which each reach most of one root; None if none do.

    Each dense constraint is such a leaf. Alone, it would add a whole update for one column's work.
    """
    alike = (parent >= 0) & (parent[parent] < 0) & (2 * below > width[parent]) & (width < PANEL)
    alike &= below > 2 * PANEL  # So the zeros that a panel stores are few beside its rows.
    alike[parent[parent >= 0]] = False
    panel = np.cumsum(width * alike) // PANEL
    joins = alike[1:] & alike[:-1] & (np.diff(parent) == 0) & (np.diff(panel) == 0)
    return np.append(0, np.cumsum(~joins)).astype(np.int32) if joins.any() else None


class Analysis:
    """The order and the layout for a CSR pattern with sorted rows and 32-bit indices.

    `negative` marks the rows whose pivots are negative. Those marked `held` are ordered last, and
    are not eliminated: the factor has their Schur complement.
    """

    def __init__(
        self,
        indptr: Indices,
        indices: Indices,
        negative: Mask | None = None,
        held: Mask | None = None,
        check: Check = bool,
        widest: float = math.inf,
    ) -> None:
        n = len(indptr) - 1
        held = np.zeros(n, bool) if held is None else held
        negative = np.zeros(n, bool) if negative is None else negative
        self.given, self.held = (indptr, indices), np.flatnonzero(held)
        self.graph = graph = NodeGraph(indptr, indices, negative, held)
        negative, last = negative & ~held, np.zeros(len(graph.weight), bool)
        last[graph.node[held]] = True
        # A nearly full row would be visited at every step of the ordering, and end up last anyway.
        full = graph.reaching_more_than(nearly_full(n))
        elimination = eliminate(graph, np.where(full, 2, last).astype(np.int8), widest, check)
        if elimination is None:
            raise TooWide
        front, parent, below = fronts.join(*elimination)
        for root in (full & ~last, last):
            if root.any():
                front[root] = parent[parent < 0] = len(parent)
                parent, below = np.append(parent, np.int32(-1)), np.append(below, 0)
        self._arrange(front, parent, below, negative)
        if full.any():  # The elimination did not see these rows, so it counted too few.
            self._count_rows(check)
            if (group := _alike_leaves(parent, self.width, below)) is not None:
                first = np.flatnonzero(np.diff(group, prepend=-1))
                parent = np.where(parent < 0, parent, group[parent])[first]
                self._arrange(group[front], parent, below[first], negative)
                self._count_rows(check)
        below, count = self.below, len(parent)
        self.panel_at = _offsets(self.width * (self.width + self.below))
        self.update_at, self.stack = fronts.stack_updates(parent, below, np.zeros(count, np.int32))
        size = int(self.panel_at[-1])
        self._room = self.stack + max(int(THREADS_ROOM * size), min(size, LEAST_ROOM))
        self._schedules: dict[int, Schedule | None] = {1: None}
        self._rows: tuple[Indices, NDArray[np.int64]] | None = None

    def _arrange(
        self, front: Indices, parent: Indices, below: NDArray[np.int64], negative: Mask
    ) -> None:
        """Order the unknowns, given each node's front."""
        node, count = self.graph.node, len(parent)
        self._node_front, self.parent, self.below = front, parent, below
        self.order = fronts.in_order(node, negative.astype(np.int8), front, count)
        self.order[len(node) - len(self.held) :] = self.held
        self.front = front[node]
        self.width = np.bincount(self.front, minlength=count)
        negatives = np.bincount(self.front[negative], minlength=count)
        self.positive = (self.width - negatives).astype(np.int32)

    def _count_rows(self, check: Check) -> None:
        self.below[:] = 0
        self._trace_rows(self.below, None, check)

    def _trace_rows(self, cursor: NDArray[np.int64], rows: Indices | None, check: Check) -> None:
        tree = (self.graph.node[self.order], self._node_front, self.parent)
        fronts.trace_rows(*self.graph.pattern, *tree, cursor, rows, check)

    @property
    def bytes(self) -> int:
        """The factor, the row lists, and the most updates in flight on any number of threads."""
        return 8 * (int(self.panel_at[-1]) + self._room) + 4 * int(self.below.sum())

    @cached_property
    def entries(self) -> float:
        """The numbers in L."""
        return float((self.below + (self.width + 1) / 2) @ self.width)

    @cached_property
    def flops(self) -> float:
        return flops_of(self.width, self.below) - len(self.held) ** 3 / 3

    @property
    def rows(self) -> tuple[Indices, NDArray[np.int64]]:
        """The rows below each front, and where each front's begin."""
        if self._rows is None:  # Any thread may ask, so it cannot have a cached property's lock.
            rows_at = _offsets(self.below)
            rows = np.empty(rows_at[-1], np.int32)
            self._trace_rows(rows_at.copy(), rows, bool)
            self._rows = rows, rows_at
        return self._rows

    @cached_property
    def fronts(self) -> Fronts:
        first = _offsets(self.width).astype(np.int32)
        layout = (*self.rows, self.panel_at, self.update_at)
        return Fronts(self.order, first, self.positive, self.parent, *layout, len(self.held) > 0)

    def schedule(self, workers: int) -> Schedule | None:
        """How these threads share the subtrees, if that is a gain."""
        if workers not in self._schedules:
            tree = (self.parent, self.width, self.below, len(self.held) > 0)
            self._schedules[workers] = schedule(*tree, workers, self._room)
        return self._schedules[workers]


class NumericFactor:
    """The memory of a factorisation, which `compute` fills any number of times."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.values, self.updates = np.empty(analysis.panel_at[-1]), np.empty(analysis.stack)
        #: How threads share the work, if they did so in the last factorisation.
        self.shared: tuple[Schedule, Substitution] | None = None

    def _share(self, plan: Schedule, pool: ThreadPool) -> None:
        if len(self.updates) < plan.stack:
            self.updates = np.empty(plan.stack)

        def touch() -> None:
            # The pages that the caller has freed come back to it. Another thread would get fresh
            # ones, which can double the time of its part.
            self.values[::PAGE] = self.updates[::PAGE] = 0

        pool.alongside(touch, lambda: self.analysis.rows)
        self.shared = plan, Substitution(self.analysis.fronts, plan.parts, plan.top)

    def compute(
        self,
        data: Vector,
        left: Vector,
        right: Vector,
        shift: Vector,
        floor: Floor,
        resources: Resources,
    ) -> bool:
        """Factorise ``diag(left) A diag(right) + diag(shift)``, which has entries of about 1.

        Returns False, with the factor unfinished, at a pivot that is too far below the floor.
        """
        self.left, self.right, analysis = left, right, self.analysis
        check, pool = resources
        if (plan := analysis.schedule(pool.workers)) is None:
            self.shared = None
        elif self.shared is None or self.shared[0] is not plan:
            self._share(plan, pool)
        factorise = analysis.fronts.factorise
        common = (*analysis.given, data, left, right, shift, self.values, self.updates, *floor)
        if plan is None:
            return factorise(*common, check, pool)

        def subtrees(part: Indices, heed: Check) -> bool:
            return factorise(*common, heed, ONE_THREAD, part, plan.update_at)

        return all(tasks.run_parts(pool, subtrees, plan.parts, check)) and factorise(
            *common, check, pool, plan.top, plan.update_at
        )

    def _substituted(self, half: Callable[..., Vector], scale: Vector, vector: Vector) -> Vector:
        if self.shared is None:
            return half(self.values, scale, vector)
        plan, substitution = self.shared
        # A factor outlives the solve that made it, and that solve's threads.
        with ThreadPool(len(plan.parts)) as pool:
            return half(self.values, scale, vector, substitution, pool)

    def forward(self, r: Vector) -> Vector:
        """The first half of a solve. Its last entries are the load on the Schur complement."""
        return self._substituted(self.analysis.fronts.forward, self.left, r)

    def backward(self, y: Vector) -> Vector:
        """The second half, given the held unknowns at the end of y, which it overwrites."""
        return self._substituted(self.analysis.fronts.backward, self.right, y)

    def solve(self, r: Vector) -> Vector:
        """x with ``(A + diag(shift / left / right)) x = r``, if none is held."""
        return self.backward(self.forward(r))

    def schur_complement(self) -> Vector:
        """For the held unknowns, of the scaled matrix."""
        size = len(self.analysis.held)
        upper = np.triu(self.values[len(self.values) - size * size :].reshape(size, size))
        return upper + np.triu(upper, 1).T
