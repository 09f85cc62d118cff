"""The blocks of a sweep, over the sparsity pattern."""

from typing import Any

import numpy as np

from .._checks.pairing import read_pairing
from .._lcp.methods.sweeps.blocks import make_schedule
from .._operators import StoredOperator, as_operator, as_sparse
from ._axes import add_legend, axes

_MOST_DOTS = 200_000


def pairing(A: Any, pairing: Any = "coloured", *, ax: Any = None) -> Any:
    """Draw the sparsity pattern, with each block's entries in its colour and the rest in grey.

    Parameters
    ----------
    A : sparse array or array_like
        The matrix, with at most 200,000 nonzeros.
    pairing : str or array_like, optional
        As ``options['pairing']``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    operator = as_operator(A, "A")
    if not isinstance(operator, StoredOperator):
        raise TypeError("A must be a sparse or dense matrix for its pattern to be drawn")
    n = operator.n
    rows, columns = as_sparse(operator).matrix.nonzero()
    if not n or len(rows) > _MOST_DOTS:
        raise ValueError(f"A must have 1 to {_MOST_DOTS} nonzeros to be drawn; pass a corner of it")
    schedule = make_schedule(operator, read_pairing(pairing, n, "pairing"))
    groups = {f"colour {k + 1}": part for k, part in enumerate(schedule.colours)}
    if schedule.uncoloured < schedule.count:
        groups["in sequence"] = (schedule.uncoloured, schedule.count)
    ax = axes(ax)
    width = max(200 / n, 1)  # That of an entry's square, in points.
    style = {"s": width**2, "marker": "s", "linewidths": 0}
    ax.scatter(columns, rows, color="0.82", **style)
    entries = []
    for label, (start, stop) in groups.items():
        i, j = schedule.explicit_pairs()[start:stop].T
        j = np.where(j < 0, i, j)  # A variable with no partner is a block of its own.
        entries.append((label, ax.scatter(np.r_[i, i, j, j], np.r_[i, j, i, j], **style)))
    ax.set(xlim=(-1, n), ylim=(n, -1), aspect="equal", xlabel="column", ylabel="row")
    add_legend(ax, entries[:10], markerscale=6 / width)
    return ax
