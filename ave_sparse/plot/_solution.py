"""A solution along a line or on a grid."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._checks.arrays import Vector, real_array
from .._checks.bounds import read_bounds
from .._checks.optional import optional
from ._axes import add_legend, axes

#: The label and the colour of the variables at each bound.
AT_BOUNDS = ("at the lower bound", "#d62728"), ("at the upper bound", "#ff9f1c")


def read_solution(x: Any, bounds: Any) -> tuple[Vector, tuple[Vector, Vector]]:
    """Return the values of an array or a result, and their bounds: by default there are none."""
    values = real_array(x.x if isinstance(x, OptimizeResult) else x, "x").ravel()
    return values, read_bounds((None, None) if bounds is None else bounds, len(values))


def hatch(contours: Any, colour: str) -> Any:
    """Turn filled contours into hatching, and return a patch like it for the legend."""
    style = {"facecolor": "none", "edgecolor": colour, "hatch": "///"}
    contours.set(**style, linewidth=1.5)
    return optional("matplotlib.patches", "plot").Patch(**style)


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
    values, sides = read_solution(x, bounds)
    if shape is not None and (len(shape) != 2 or min(shape) < 2 or np.prod(shape) != len(values)):
        raise ValueError(
            f"shape must be two sizes above 1 whose product is {len(values)}, not {shape}"
        )
    ax = axes(ax)
    if shape is None:
        ax.plot(values, marker="." if len(values) < 50 else "", linewidth=1)
        ax.set(xlabel="index", ylabel="x")
        ax.locator_params("x", integer=True)
    else:
        ax.figure.colorbar(ax.imshow(values.reshape(shape), origin="lower"), ax=ax, label="x")
        ax.set(xlabel="column", ylabel="row")
    entries = []
    for (label, colour), side in zip(AT_BOUNDS, sides, strict=True):
        touching = values == side
        if not touching.any():
            continue
        if shape is None:
            [mark] = ax.plot(*touching.nonzero(), values[touching], ".", c=colour, rasterized=True)
        else:
            mark = hatch(ax.contourf(1.0 * touching.reshape(shape), [0.5, 1.5]), colour)
        entries.append((label, mark))
    add_legend(ax, entries)
    return ax
