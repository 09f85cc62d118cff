"""Pictures of solves, by matplotlib (the ``plot`` extra).

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._api.ave import minimize_ave
from ._api.objective import AVEObjective
from ._blocks import make_schedule, read_pairing
from ._checks.arrays import finite_vector, real_array
from ._checks.optional import optional
from ._operators import StoredOperator, as_operator, as_sparse
from ._problems.bounds import read_bounds

__all__ = ["convergence", "pairing", "path", "solution"]

_MOST_DOTS = 200_000
_MOST_IN_A_ROW = 3
_CONTACT = {"lower": "#d62728", "upper": "#ff9f1c"}


def _axes(ax: Any) -> Any:
    return (
        optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        if ax is None
        else ax
    )


def _legend(ax: Any, handles: list[Any], labels: Sequence[object], **style: Any) -> None:
    """A legend outside the axes: an image or a pattern leaves no free corner within them."""
    below, has_room = len(handles) <= _MOST_IN_A_ROW, ax.get_legend() is not None
    if below:
        # Past the tick labels and the axis label, whatever the size of the axes.
        shift = optional("matplotlib.transforms", "plot").offset_copy
        down = shift(ax.transAxes, ax.figure, y=-3 * ax.xaxis.label.get_size(), units="points")
        style.update(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=down)
        style.update(ncols=len(handles))
    else:
        style.update(loc="upper left", bbox_to_anchor=(1, 1))
    legend = ax.legend(handles, [" "] * len(handles), frameon=False, **style)
    # Set afterwards, so that a label is shown as it is, whatever $ or _ it holds.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=str(label), parse_math=False)
    if not has_room and ax.figure.get_layout_engine() is None:
        _make_room(ax, legend, below)


def _make_room(ax: Any, legend: Any, below: bool) -> None:
    """Take the legend's room from the axes, as a colour bar does."""
    taken = legend.get_window_extent().transformed(ax.figure.transSubfigure.inverted())
    x, y, width, height = ax.get_position(original=True).bounds
    rise, cut = (min(taken.height, height / 2), 0) if below else (0, min(taken.width, width / 2))
    ax.set_position([x, y + rise, width - cut, height - rise])
    ax.set_in_layout(True)


def convergence(
    results: OptimizeResult | Sequence[OptimizeResult] | Mapping[str, OptimizeResult],
    *,
    ax: Any = None,
) -> Any:
    """Draw the residual against the iteration.

    Parameters
    ----------
    results : OptimizeResult, or a sequence or dict of them
        A dict's keys label the curves; otherwise the methods' names do.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    if isinstance(results, OptimizeResult):
        results = [results]
    curves = list(results.values() if isinstance(results, Mapping) else results)
    if not curves or not all(isinstance(r, OptimizeResult) and "history" in r for r in curves):
        raise TypeError("results must be one or more results of minimize_ave or solve_lcp")
    labels = list(results) if isinstance(results, Mapping) else [r.method for r in curves]
    ax, lines = _axes(ax), []
    for result, marker in zip(curves, cycle("os^Dv")):
        # A residual of exactly zero has no place on the axis, and is drawn at rounding level.
        history = np.where(result.history == 0, 1e-17, result.history)
        lines += ax.semilogy(history, marker=marker if len(history) < 50 else "", markersize=4)
    ax.set(xlabel="iteration", ylabel="relative residual")
    if max(r.nit for r in curves) > 50 * max(min(r.nit for r in curves), 1):
        ax.set_xscale("symlog", linthresh=1)
        ax.set_xlim(left=0)
    else:
        ax.locator_params("x", integer=True)
    ax.grid(alpha=0.3)
    _legend(ax, lines, labels)
    return ax


def path(
    A: Any,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    B: Any = None,
    methods: Sequence[str] = ("bcd", "mgsm"),
    ax: Any = None,
) -> Any:
    """Solve an AVE in two unknowns, and draw each method's iterates over the contours of f.

    Parameters
    ----------
    A, b, x0, B
        As for `~ave_sparse.minimize_ave`.
    methods : sequence of str, optional
        The methods to compare. For ``bcd`` and ``mgsm``, every block update is shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    if (n := as_operator(A, "A").n) != 2:
        raise ValueError(f"A must be 2 x 2 for its contours to be drawn, not {n} x {n}")
    f, start = AVEObjective(A, b, B=B), np.zeros(2) if x0 is None else finite_vector(x0, 2, "x0")
    methods, paths = [methods] if isinstance(methods, str) else methods, []
    for method in methods:
        points = [start]
        options = {"maxiter": 30} | (
            {"per_block": True} if method.lower() in ("bcd", "mgsm") else {}
        )
        minimize_ave(A, b, x0, B=B, method=method, callback=points.append, options=options)
        paths.append(np.array([point for point in points if abs(point).max() < 1e100]))
    every = np.vstack([start, *paths])
    margin = 0.25 * (np.ptp(every, axis=0).max() or 1.0)
    u, v = np.linspace(every.min(axis=0) - margin, every.max(axis=0) + margin, 61).T
    heights = np.array([[f([s, t]) for s in u] for t in v])
    ax, lines = _axes(ax), []
    levels = np.unique(np.quantile(heights, np.linspace(0.08, 0.98, 12) ** 2))
    contours = ax.contour(u, v, heights, levels, colors="0.7", linewidths=0.8, linestyles="solid")
    ax.clabel(contours, fontsize=7, fmt="%.3g", colors="0.4")
    for points_of, style in zip(paths, cycle(["o-", "s--", "^:"])):
        lines += ax.plot(*points_of.T, style, markersize=6, fillstyle="none")
    ax.annotate("start", start, xytext=(6, -10), textcoords="offset points")
    ax.set(xlabel="$x_1$", ylabel="$x_2$")
    _legend(ax, lines, methods)
    return ax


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
    n, (rows, columns) = operator.n, as_sparse(operator).matrix.nonzero()
    if not n or len(rows) > _MOST_DOTS:
        raise ValueError(f"A must have 1 to {_MOST_DOTS} nonzeros to be drawn; pass a corner of it")
    schedule = make_schedule(operator, read_pairing(pairing, n, "pairing"))
    groups = {f"colour {k + 1}": part for k, part in enumerate(schedule.colours)}
    if schedule.uncoloured < schedule.count:
        groups["in sequence"] = (schedule.uncoloured, schedule.count)
    ax, handles, style = _axes(ax), [], {"s": max(200 / n, 1) ** 2, "marker": "s", "linewidths": 0}
    ax.scatter(columns, rows, color="0.82", **style)
    for start, stop in groups.values():
        i, j = schedule.explicit_pairs()[start:stop].T
        j = np.where(j < 0, i, j)
        handles.append(ax.scatter(np.r_[i, i, j, j], np.r_[i, j, i, j], **style))
    ax.set(xlim=(-1, n), ylim=(n, -1), aspect="equal", xlabel="column", ylabel="row")
    scale = 6 / max(200 / n, 1)
    _legend(ax, handles[:10], list(groups)[:10], markerscale=scale)
    return ax


def solution(
    x: ArrayLike | OptimizeResult,
    shape: tuple[int, int] | None = None,
    *,
    bounds: Any = None,
    ax: Any = None,
) -> Any:
    """Draw a solution, and its contact set: the variables that are at a bound.

    Parameters
    ----------
    x : array_like or OptimizeResult
        The solution.
    shape : tuple of int, optional
        The rows and columns of its grid, in C order. By default x is drawn against its index.
    bounds : optional
        As for `~ave_sparse.solve_lcp`. By default no contact set is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    values = real_array(x.x if isinstance(x, OptimizeResult) else x, "x").ravel()
    sides = read_bounds((None, None) if bounds is None else bounds, len(values))
    contact = {name: values == side for name, side in zip(_CONTACT, sides, strict=True)}
    contact = {name: touching for name, touching in contact.items() if touching.any()}
    if shape is not None and (len(shape) != 2 or min(shape) < 2 or np.prod(shape) != len(values)):
        raise ValueError(
            f"shape must be two sizes above 1 whose product is {len(values)}, not {shape}"
        )
    ax, handles = _axes(ax), []
    if shape is None:
        ax.plot(values, marker="." if len(values) < 50 else "", linewidth=1)
        for name, touching in contact.items():
            at = np.flatnonzero(touching)
            handles += ax.plot(at, values[at], ".", color=_CONTACT[name], rasterized=True)
        ax.set(xlabel="index", ylabel="x")
        ax.locator_params("x", integer=True)
    else:
        ax.figure.colorbar(ax.imshow(values.reshape(shape), origin="lower"), ax=ax, label="x")
        for name, touching in contact.items():
            style = {"facecolor": "none", "edgecolor": _CONTACT[name], "hatch": "///"}
            ax.contourf(1.0 * touching.reshape(shape), [0.5, 1.5]).set(**style, linewidth=1.5)
            handles.append(optional("matplotlib.patches", "plot").Patch(**style))
        ax.set(xlabel="column", ylabel="row")
    if handles:
        _legend(ax, handles, [f"at the {name} bound" for name in contact])
    return ax
