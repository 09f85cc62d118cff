"""The order of elimination: minimum degree, or nested dissection where that repays its time."""

import math
from typing import NamedTuple

from .._checks.arrays import Indices, Mask, Places
from .._kernels import ordering
from .dissection import dissected, dissection_flops
from .node_graph import NodeGraph
from .resources import Check

#: Dissection saves about this share of minimum degree's flops: from a fifth on slender solids and
#: plane meshes to two thirds on several bodies.
USUAL_SAVING = 0.4
#: On the meshes that can be factorised in seconds, it divides the flops by no more than this.
MOST_GAIN = 4.0
#: These take a few milliseconds, which is less than it takes to import and call METIS.
FEW_FLOPS = 1e8


class Elimination(NamedTuple):
    """As `ordering.eliminate_all` returns it."""

    pivots: Indices
    absorber: Indices
    width: Indices
    below: Indices

    @property
    def flops(self) -> float:
        return flops_of(self.width[self.pivots], self.below[self.pivots])

    @property
    def widest(self) -> int:
        return int((self.width + self.below).max(initial=0))


def flops_of(width: Places, below: Places) -> float:
    """Count the flops of fronts that eliminate `width` unknowns, and have `below` other rows."""
    k = width.astype(float)
    return float(k @ (below * (below + k) + k**2 / 3))


def uses_to_repay(graph: NodeGraph, flops: float) -> float:
    """Predict the factorisations that repay a dissection, if minimum degree leaves these flops."""
    return dissection_flops(graph) / (USUAL_SAVING * flops) if flops > FEW_FLOPS else math.inf


def eliminate(
    graph: NodeGraph, chosen: Mask, widest: float, check: Check, uses: int
) -> Elimination | None:
    """Return the cheaper of the orders that are tried, unless it has a front wider than `widest`.

    Whoever cannot afford such a front cannot afford its flops in many fronts either. So where even
    dissection would leave more than those, the answer is None without the cost of trying it.
    """
    weight = graph.weight * chosen

    def in_order(sequence: Indices | None, limit: float) -> Elimination | None:
        found = ordering.eliminate_all(*graph.pattern, weight, limit, check, sequence)
        return None if found is None else Elimination(*found)

    # Flops go as the cube of a width, so dissection may narrow a front by the root of its gain.
    greedy = in_order(None, MOST_GAIN ** (1 / 3) * widest)
    if greedy is None:
        return None
    flops = greedy.flops
    nested = None
    if uses_to_repay(graph, flops) < uses:
        if (3 * flops / MOST_GAIN) ** (1 / 3) > widest:
            return None
        check()
        sequence = dissected(graph, chosen)
        check()
        if sequence is not None:
            nested = in_order(sequence, widest)
    narrow = [each for each in (greedy, nested) if each and each.widest <= widest]
    return min(narrow, key=lambda each: each.flops, default=None)
