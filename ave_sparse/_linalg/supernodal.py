"""The sparse L S L' factorisation of a definite or quasi-definite matrix; S is a sign a row.

Such a matrix needs no pivoting. So `Analysis` orders a pattern once, and knows the time and memory
of every factorisation with that pattern before the first is begun.

Sources: Duff and Reid, ACM Trans. Math. Softw. 9 (1983), 302-325, for the multifrontal method.
Vanderbei, Symmetric quasidefinite matrices, SIAM J. Optim. 5 (1995), 100-113.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks.arrays import Indices, Mask, Places, Vector
from .._kernels import fronts
from .._kernels.ldl import Fronts
from .._system.memory import TooLarge
from .._system.parallel import ONE_THREAD
from .elimination import eliminate, flops_of
from .node_graph import NodeGraph, nearly_full
from .resources import Check, Resources
from .subtrees import Offsets, Schedule, shared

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


def _offsets(sizes: Places) -> Offsets:
    """Return where each of these pieces begins when they lie end to end, and where they end."""
    out = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=out[1:])
    return out


def _alike_leaves(parent: Indices, width: Offsets, below: Offsets) -> Indices | None:
    """Renumber the fronts to join narrow leaves that each reach most of one root, if any do.

    Each dense constraint is such a leaf. Alone, it would add a whole update for one column's work.
    """
    alike = (parent >= 0) & (parent[parent] < 0) & (2 * below > width[parent]) & (width < PANEL)
    alike[parent[parent >= 0]] = False
    # So the zeros that a panel stores are few beside its rows.
    panel = np.cumsum(width * alike / np.clip(below // 2, 1, PANEL)) // 1
    joins = alike[1:] & alike[:-1] & (np.diff(parent) == 0) & (np.diff(panel) == 0)
    return np.append(0, np.cumsum(~joins)).astype(np.int32) if joins.any() else None


class Analysis:
    """The order and the layout for the pattern of a matrix with sorted rows.

    `negative` marks the rows whose pivots are negative. The order is chosen for so many `uses`.
    """

    def __init__(
        self,
        matrix: sparse.csr_array,
        negative: Mask | None = None,
        check: Check = bool,
        widest: float = math.inf,
        uses: int = 1,
    ) -> None:
        if matrix.nnz >= 2**30:  # The mirrored pattern must have 32-bit indices too.
            raise TooLarge("A matrix with 2**30 entries or more cannot be factorised.")
        indices, indptr = sparse.safely_cast_index_arrays(matrix, np.int32)
        n = len(indptr) - 1
        negative = np.zeros(n, bool) if negative is None else negative
        self.given = indptr, indices
        self.uses = uses
        self.graph = graph = NodeGraph(indptr, indices, negative)
        # A nearly full row would be visited at every step of the ordering, and end up last anyway.
        full = graph.reaching_more_than(nearly_full(n))
        elimination = eliminate(graph, ~full, widest, check, uses)
        if elimination is None:
            raise TooWide
        front, parent, below = fronts.join(*elimination)
        if full.any():  # They make one more front, above all the others.
            front[full] = parent[parent < 0] = len(parent)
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
        update_at, self.stack = fronts.stack_updates(parent, self.below)
        self._alone = Schedule([], np.arange(len(parent), dtype=np.int32), update_at, 0)
        size = int(self.panel_at[-1])
        self._room = max(int(THREADS_ROOM * size), min(size, LEAST_ROOM))

    def _arrange(self, front: Indices, parent: Indices, below: Offsets, negative: Mask) -> None:
        """Order the unknowns, given each node's front."""
        node = self.graph.node
        count = len(parent)
        self._node_front, self.parent, self.below = front, parent, below
        self.front = front[node]
        keys = (2 * self.front.astype(np.int64) + negative) * len(front) + node
        self.order = np.argsort(keys, kind="stable").astype(np.int32)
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
        return 8 * (int(self.panel_at[-1]) + self.stack + self._room) + 4 * int(self.below.sum())

    @cached_property
    def entries(self) -> float:
        """The numbers in L."""
        return float((self.below + (self.width + 1) / 2) @ self.width)

    @cached_property
    def flops(self) -> float:
        return flops_of(self.width, self.below)

    @cached_property
    def rows(self) -> tuple[Indices, Offsets]:
        """The rows below each front, and where each front's begin."""
        rows_at = _offsets(self.below)
        rows = np.empty(rows_at[-1], np.int32)
        self._trace_rows(rows_at.copy(), rows, bool)
        return rows, rows_at

    @cached_property
    def place(self) -> Indices:
        """Each unknown's position in `order`."""
        place = np.empty_like(self.order)
        place[self.order] = np.arange(len(place))
        return place

    @cached_property
    def fronts(self) -> Fronts:
        """The layout, as the kernels take it."""
        return Fronts(self)

    def schedule(self, workers: int) -> Schedule:
        """Return how these threads share the subtrees, if there is room for that."""
        if workers == 1:
            return self._alone
        times = fronts.subtree_times(self.parent, self.width, self.below)
        plan = shared(self._alone, self.parent, self.below, times, workers)
        return plan if plan.kept <= self._room else self._alone


class NumericFactor:
    """The memory of a factorisation, which `compute` fills any number of times."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.values = np.empty(analysis.panel_at[-1])
        self.stack = np.empty(analysis.stack)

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
        factorise = analysis.fronts.factorise
        matrix = (*analysis.given, data, left, right, shift)
        common = (plan.update_at, np.empty(plan.kept), *matrix, self.values, *floor, check)

        def subtrees(part: Indices) -> bool:
            # They touch only a small part of their stack.
            return factorise(part, np.empty(analysis.stack), ONE_THREAD, *common)

        sound = all(pool.map(subtrees, [(part,) for part in plan.parts]))
        return sound and factorise(plan.top, self.stack, pool, *common)

    def forward(self, r: Vector) -> Vector:
        """Do the first half of a solve."""
        return self.analysis.fronts.forward(self.values, self.left, r)

    def backward(self, y: Vector) -> Vector:
        """Do the second half, which overwrites y."""
        return self.analysis.fronts.backward(self.values, self.right, y)

    def solve(self, r: Vector) -> Vector:
        """Return x with ``(A + diag(shift / left / right)) x = r``."""
        return self.backward(self.forward(r))
