"""A solution along a line or on a grid."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._checks.arrays import real_array
from .._checks.bounds import read_bounds
from .._checks.optional import optional
from ._axes import CONTACT, add_legend, axes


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
    contact = {name: values == side for name, side in zip(CONTACT, sides, strict=True)}
    contact = {name: touching for name, touching in contact.items() if touching.any()}
    if shape is not None and (len(shape) != 2 or min(shape) < 2 or np.prod(shape) != len(values)):
        raise ValueError(
            f"shape must be two sizes above 1 whose product is {len(values)}, not {shape}"
        )
    ax, handles = axes(ax), []
    if shape is None:
        ax.plot(values, marker="." if len(values) < 50 else "", linewidth=1)
        for name, touching in contact.items():
            at = np.flatnonzero(touching)
            handles += ax.plot(at, values[at], ".", color=CONTACT[name], rasterized=True)
        ax.set(xlabel="index", ylabel="x")
        ax.locator_params("x", integer=True)
    else:
        ax.figure.colorbar(ax.imshow(values.reshape(shape), origin="lower"), ax=ax, label="x")
        for name, touching in contact.items():
            style = {"facecolor": "none", "edgecolor": CONTACT[name], "hatch": "///"}
            ax.contourf(1.0 * touching.reshape(shape), [0.5, 1.5]).set(**style, linewidth=1.5)
            handles.append(optional("matplotlib.patches", "plot").Patch(**style))
        ax.set(xlabel="column", ylabel="row")
    if handles:
        add_legend(ax, handles, [f"at the {name} bound" for name in contact])
    return ax
