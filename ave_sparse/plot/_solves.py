"""How a solve went: its residuals, and its iterates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._api.ave import minimize_ave
from .._api.objective import AVEObjective
from .._checks.arrays import finite_vector
from .._operators import as_operator
from ._axes import add_legend, axes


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
    ax, lines = axes(ax), []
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
    add_legend(ax, lines, labels)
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
    ax, lines = axes(ax), []
    levels = np.unique(np.quantile(heights, np.linspace(0.08, 0.98, 12) ** 2))
    contours = ax.contour(u, v, heights, levels, colors="0.7", linewidths=0.8, linestyles="solid")
    ax.clabel(contours, fontsize=7, fmt="%.3g", colors="0.4")
    for points_of, style in zip(paths, cycle(["o-", "s--", "^:"])):
        lines += ax.plot(*points_of.T, style, markersize=6, fillstyle="none")
    ax.annotate("start", start, xytext=(6, -10), textcoords="offset points")
    ax.set(xlabel="$x_1$", ylabel="$x_2$")
    add_legend(ax, lines, methods)
    return ax
