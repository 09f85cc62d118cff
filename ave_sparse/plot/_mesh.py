"""A solution on a mesh of triangles."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import OptimizeResult

from .._checks.arrays import Vector, nonnegative_number, real_array, require_finite
from .._checks.bounds import read_bounds
from .._checks.optional import optional
from .._qp.constraints import read_constraints
from ._axes import CONTACT, add_legend, axes

Mask = NDArray[np.bool_]

# More edges than this many triangles have would hide the colours.
_MOST_OUTLINED = 6000
# A multiplier below this share of the largest is what the tolerance left of a zero.
_NO_FORCE = 1e-7


def _indices(value: ArrayLike, name: str, least: int, count: int) -> NDArray[np.intp]:
    array = np.asarray(value)
    if array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not values of type {array.dtype}")
    if array.size and not least <= array.min() <= array.max() < count:
        raise ValueError(f"{name} must hold indices from {least} to {count - 1}")
    return array.astype(np.intp)


def _geometry(points: ArrayLike, triangles: ArrayLike) -> tuple[Vector, NDArray[np.intp]]:
    xy = real_array(points, "points")
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise ValueError(f"points must have shape (nodes, 2), not {xy.shape}")
    require_finite(xy.ravel(), "points")
    corners = _indices(triangles, "triangles", 0, len(xy))
    if corners.ndim != 2 or corners.shape[1] != 3 or not len(corners):
        raise ValueError(f"triangles must have shape (triangles, 3), not {corners.shape}")
    return xy, corners


def _places(unknowns: ArrayLike | None, nodes: int, n: int) -> NDArray[np.intp]:
    if unknowns is None:
        if n not in (nodes, 2 * nodes):
            raise ValueError(
                f"x has {n} values, not one or two for each of {nodes} points; pass unknowns"
            )
        return np.arange(n) if n == nodes else np.arange(n).reshape(nodes, 2)
    places = _indices(unknowns, "unknowns", -1, n)
    if places.shape not in ((nodes,), (nodes, 2)):
        raise ValueError(f"unknowns must have shape ({nodes},) or ({nodes}, 2), not {places.shape}")
    return places


def _pressed(x: Any, constraints: Any, n: int) -> Mask:
    """The variables on which a constraint exerts a force."""
    rows, given = read_constraints(constraints, n), getattr(x, "multipliers", None)
    if given is None or np.cumsum([len(part) for part in given]).tolist() != rows.ends:
        raise ValueError("x must be the result of minimize_qp with these constraints")
    v = abs(np.hstack([[], *given]))
    return abs(rows.C).T @ (v > _NO_FORCE * v.max(initial=0)) > 0


def _contact_sets(
    x: Any, values: Vector, bounds: Any, constraints: Any
) -> list[tuple[str, str, Mask]]:
    """The label, colour and variables of each. Equal bounds are a clamp, and no contact."""
    lb, ub = read_bounds((None, None) if bounds is None else bounds, len(values))
    sets = [
        (f"at the {name} bound", colour, (values == side) & (lb < ub))
        for (name, colour), side in zip(CONTACT.items(), (lb, ub), strict=True)
    ]
    if constraints is not None:
        sets.append(("in contact", "#ff3d9a", _pressed(x, constraints, len(values))))
    return sets


def _mark(ax: Any, triangulation: Any, touching: Mask, colour: str) -> Any:
    """Hatch the triangles that touch at every corner, and dot the other nodes that touch."""
    corners, handle = triangulation.triangles, None
    loose, covered = touching.copy(), corners[touching[corners].all(axis=1)]
    loose[covered] = False
    if loose.any():
        at = triangulation.x[loose], triangulation.y[loose]
        [handle] = ax.plot(*at, ".", color=colour, markersize=4)
    if len(covered):
        style = {"facecolor": "none", "edgecolor": colour, "hatch": "///"}
        ax.tricontourf(triangulation, 1.0 * touching, [0.999, 2]).set(**style, linewidth=1.5)
        handle = optional("matplotlib.patches", "plot").Patch(**style)
    return handle


def mesh(
    x: ArrayLike | OptimizeResult,
    points: ArrayLike,
    triangles: ArrayLike,
    unknowns: ArrayLike | None = None,
    prescribed: ArrayLike = 0.0,
    *,
    bounds: Any = None,
    constraints: Any = None,
    magnify: float = 1.0,
    ax: Any = None,
) -> Any:
    """Draw a scalar field or a plane displacement on triangles, with its contact set.

    Parameters
    ----------
    x : array_like or OptimizeResult
        The solution.
    points : array_like, shape (nodes, 2)
        The nodes' coordinates.
    triangles : array_like of int, shape (triangles, 3)
        Each triangle's nodes.
    unknowns : array_like of int, shape (nodes,) or (nodes, 2), optional
        Each node's place in x, or -1 for none. Two columns mean a displacement. By default x has
        one value for each node in turn, or two.
    prescribed : array_like, optional
        The values where `unknowns` is -1: a number, or an array of its shape.
    bounds : optional
        As for `~ave_sparse.solve_lcp`. Nodes at a bound are marked, unless both bounds are equal.
    constraints : optional
        Those given to `~ave_sparse.minimize_qp`, whose result `x` must then be. The nodes of each
        row that exerts a force are marked.
    magnify : float, optional
        The factor on a displacement, which moves the mesh. Its colours are not magnified.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    values = real_array(x.x if isinstance(x, OptimizeResult) else x, "x").ravel()
    require_finite(values, "x")
    xy, corners = _geometry(points, triangles)
    places, rest = _places(unknowns, len(xy), len(values)), real_array(prescribed, "prescribed")
    if rest.shape not in ((), places.shape):
        raise ValueError(
            f"prescribed must be a number or have shape {places.shape}, not {rest.shape}"
        )
    require_finite(rest.ravel(), "prescribed")
    if nonnegative_number(magnify, "magnify") == np.inf:
        raise ValueError("magnify must be finite")
    sets = _contact_sets(x, values, bounds, constraints)
    # The appended entries here and below are those that the place -1 reads.
    field, title = np.where(places < 0, rest, np.append(values, 0)[places]), "x"
    if field.ndim == 2:
        xy, field, title = xy + magnify * field, np.hypot(*field.T), "displacement"
    ax, marks = axes(ax), {}
    triangulation = optional("matplotlib.tri", "plot").Triangulation(*xy.T, corners)
    colours = ax.tripcolor(triangulation, field, shading="gouraud", rasterized=True)
    ax.figure.colorbar(colours, ax=ax, label=title)
    if len(corners) <= _MOST_OUTLINED:
        ax.triplot(triangulation, color="white", linewidth=0.3, alpha=0.4)
    for label, colour, variables in sets:
        by_component = np.append(variables, False)[places].reshape(len(xy), -1)
        touching = by_component.sum(axis=1) > 0
        if touching.any():
            marks[label] = _mark(ax, triangulation, touching, colour)
    ax.set_aspect("equal")
    if marks:
        add_legend(ax, list(marks.values()), list(marks))
    return ax
