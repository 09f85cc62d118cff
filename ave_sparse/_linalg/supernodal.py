"""The sparse L S L' factorisation of a definite or quasi-definite matrix; S is a sign a row.

Such a matrix needs no pivoting. So `Analysis` orders a pattern once, and knows the time and memory
of every factorisation with that pattern before the first is begun.

Sources: Duff and Reid, ACM Trans. Math. Softw. 9 (1983), 302-325, for the multifrontal method.
Vanderbei, Symmetric quasidefinite matrices, SIAM J. Optim. 5 (1995), 100-113.
"""

import math
import mmap
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Indices, Mask, Vector
from .._kernels import fronts, tasks
from .._kernels.ldl import Fronts, Substitution
from .._system.parallel import ONE_THREAD, ThreadPool
from .elimination import eliminate, flops_of
from .node_graph import NodeGraph, nearly_full
from .resources import Check, Resources
from .subtrees import Offsets, Schedule, schedule

#: Threads may add this share of the factor's size to the work space. That serves a large plane
#: mesh, and a solid's fronts are large enough to be shared one at a time.
THREADS_ROOM = 0.2
#: A small factor's threads may add its whole size, up to this many numbers, which any machine has.
LEAST_ROOM = 2**23
#: With this many columns, a front's update costs more to compute than to add to its parent.
PANEL = 32


class Floor(NamedTuple):
    """A pivot, with its sign, should exceed `least`. One within `noise` of that is replaced."""

    least: float = 0.0
    noise: float = 0.0


class TooWide(Exception):
    """A front has more rows than it was allowed, or all have far more flops than such a one."""


def _offsets(sizes: NDArray[np.integer]) -> Offsets:
    """Return where each of these pieces begins when they lie end to end, and where they end."""
    out = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=out[1:])
    return out


def _alike_leaves(parent: Indices, width: Offsets, below: Offsets) -> Indices | None:
    """Renumber the fronts to join narrow leaves that each reach most of one root, if any do.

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
        self.given = indptr, indices
        self.held = np.flatnonzero(held)
        self.graph = graph = NodeGraph(indptr, indices, negative, held)
        negative = negative & ~held
        last = np.zeros(len(graph.weight), bool)
        last[graph.node[held]] = True
        # A nearly full row would be visited at every step of the ordering, and end up last anyway.
        full = graph.reaching_more_than(nearly_full(n))
        role = np.where(full, 2, last).astype(np.int8)  # As `eliminate_all` numbers them.
        elimination = eliminate(graph, role, widest, check)
        if elimination is None:
            raise TooWide
        front, parent, below = fronts.join(*elimination)
        # The full nodes and the held ones each make one more front, above all the others.
        for root in (full & ~last, last):
            if root.any():
                front[root] = parent[parent < 0] = len(parent)
                parent = np.append(parent, np.int32(-1))
                below = np.append(below, 0)
        self._arrange(front, parent, below, negative)
        if full.any():  # The elimination did not see these rows, so it counted too few.
            self._count_rows(check)
            group = _alike_leaves(parent, self.width, below)
            if group is not None:
                first = np.flatnonzero(np.diff(group, prepend=-1))
                parent = np.where(parent < 0, parent, group[parent])[first]
                self._arrange(group[front], parent, below[first], negative)
                self._count_rows(check)
        #: Where each front's columns begin, and where its numbers begin in the factor.
        self.first = _offsets(self.width).astype(np.int32)
        self.panel_at = _offsets(self.width * (self.width + self.below))
        self.update_at, self.stack = fronts.stack_updates(parent, self.below, np.zeros_like(parent))
        size = int(self.panel_at[-1])
        self._room = self.stack + max(int(THREADS_ROOM * size), min(size, LEAST_ROOM))
        self._schedules: dict[int, Schedule | None] = {1: None}
        self._rows: tuple[Indices, Offsets] | None = None

    def _arrange(self, front: Indices, parent: Indices, below: Offsets, negative: Mask) -> None:
        """Order the unknowns, given each node's front."""
        node = self.graph.node
        count = len(parent)
        self._node_front, self.parent, self.below = front, parent, below
        self.order = fronts.in_order(node, negative.astype(np.int8), front, count)
        self.order[len(node) - len(self.held) :] = self.held
        self.front = front[node]
        self.width = np.bincount(self.front, minlength=count)
        negatives = np.bincount(self.front[negative], minlength=count)
        self.positive = (self.width - negatives).astype(np.int32)

    def _count_rows(self, check: Check) -> None:
        """Set `below` from the pattern itself."""
        self.below[:] = 0
        self._trace_rows(self.below, None, check)

    def _trace_rows(self, cursor: Offsets, rows: Indices | None, check: Check) -> None:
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
    def rows(self) -> tuple[Indices, Offsets]:
        """The rows below each front, and where each front's begin."""
        if self._rows is None:  # Any thread may ask, so it cannot have a cached property's lock.
            rows_at = _offsets(self.below)
            rows = np.empty(rows_at[-1], np.int32)
            self._trace_rows(rows_at.copy(), rows, bool)
            self._rows = rows, rows_at
        return self._rows

    @cached_property
    def place(self) -> Indices:
        """Each unknown's position in `order`."""
        place = np.empty_like(self.order)
        place[self.order] = np.arange(len(place))
        return place

    @cached_property
    def fronts(self) -> Fronts:
        """The layout, as the kernels take it."""
        tree = (self.order, self.place, self.first, self.positive, self.parent)
        return Fronts(*tree, *self.rows, self.panel_at, self.update_at, len(self.held) > 0)

    def schedule(self, workers: int) -> Schedule | None:
        """Return how these threads share the subtrees, or None if that is no gain."""
        if workers not in self._schedules:
            tree = (self.parent, self.width, self.below, len(self.held) > 0)
            self._schedules[workers] = schedule(*tree, workers, self._room)
        return self._schedules[workers]


class NumericFactor:
    """The memory of a factorisation, which `compute` fills any number of times."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.values = np.empty(analysis.panel_at[-1])
        self.updates = np.empty(analysis.stack)
        #: How threads share the work, if they did so in the last factorisation.
        self.shared: tuple[Schedule, Substitution] | None = None

    def _share(self, plan: Schedule, pool: ThreadPool) -> None:
        """Make the work space and the substitution for a new schedule."""
        if len(self.updates) < plan.stack:
            self.updates = np.empty(plan.stack)

        def touch() -> None:
            # The pages that the caller has freed come back to it. Another thread would get fresh
            # ones, which can double the time of its part.
            page = mmap.PAGESIZE // self.values.itemsize
            self.values[::page] = self.updates[::page] = 0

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
        self.left, self.right = left, right
        analysis = self.analysis
        check, pool = resources
        plan = analysis.schedule(pool.workers)
        if plan is None:
            self.shared = None
        elif self.shared is None or self.shared[0] is not plan:
            self._share(plan, pool)
        factorise = analysis.fronts.factorise
        common = (*analysis.given, data, left, right, shift, self.values, self.updates, *floor)
        if plan is None:
            return factorise(*common, check, pool)

        def subtrees(part: Indices, heed: Check) -> bool:
            return factorise(*common, heed, ONE_THREAD, part, plan.update_at)

        sound = all(tasks.run_parts(pool, subtrees, plan.parts, check))
        return sound and factorise(*common, check, pool, plan.top, plan.update_at)

    def _substituted(self, half: Callable[..., Vector], scale: Vector, vector: Vector) -> Vector:
        """Run one half of a solve, on threads if the factorisation did."""
        if self.shared is None:
            return half(self.values, scale, vector)
        plan, substitution = self.shared
        # A factor outlives the solve that made it, and that solve's threads.
        with ThreadPool(len(plan.parts)) as pool:
            return half(self.values, scale, vector, substitution, pool)

    def forward(self, r: Vector) -> Vector:
        """Do the first half of a solve. Its last entries are the load on the Schur complement."""
        return self._substituted(self.analysis.fronts.forward, self.left, r)

    def backward(self, y: Vector) -> Vector:
        """Do the second half, given the held unknowns at the end of y, which it overwrites."""
        return self._substituted(self.analysis.fronts.backward, self.right, y)

    def solve(self, r: Vector) -> Vector:
        """Return x with ``(A + diag(shift / left / right)) x = r``, if none is held."""
        return self.backward(self.forward(r))

    def schur_complement(self) -> Vector:
        """Return the scaled matrix's Schur complement for the held unknowns."""
        size = len(self.analysis.held)
        upper = np.triu(self.values[len(self.values) - size * size :].reshape(size, size))
        return upper + np.triu(upper, 1).T
