"""A solution on a mesh of triangles."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._checks.arrays import Vector, largest, nonnegative_number, real_array, require_finite
from .._checks.optional import optional
from .._qp.constraints import read_constraints
from ._axes import add_legend, axes
from ._solution import AT_BOUNDS, hatch, read_solution

# More edges than this many triangles have would hide the colours.
_MOST_OUTLINED = 6000
# A multiplier below this share of the largest is what the tolerance left of a zero.
_NO_FORCE = 1e-7


def _indices(value: ArrayLike, name: str, least: int, count: int) -> np.ndarray:
    """Check that an array holds integers from `least` up to, but not including, `count`."""
    array = np.asarray(value)
    if array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not values of type {array.dtype}")
    if array.size and not least <= array.min() <= array.max() < count:
        raise ValueError(f"{name} must hold indices from {least} to {count - 1}")
    return array.astype(np.intp)


def _geometry(points: ArrayLike, triangles: ArrayLike) -> tuple[Vector, np.ndarray]:
    """Check the points and the triangles of a mesh in the plane."""
    xy = real_array(points, "points")
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise ValueError(f"points must have shape (nodes, 2), not {xy.shape}")
    require_finite(xy.ravel(), "points")
    corners = _indices(triangles, "triangles", 0, len(xy))
    if corners.ndim != 2 or corners.shape[1] != 3 or not len(corners):
        raise ValueError(f"triangles must have shape (triangles, 3), not {corners.shape}")
    return xy, corners


def _places(unknowns: ArrayLike | None, nodes: int, n: int) -> np.ndarray:
    """Return each node's place in an x of length n, or its two places."""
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


def _pressed(x: Any, constraints: Any, n: int) -> np.ndarray:
    """Tell on which variables a constraint exerts a force."""
    rows = read_constraints(constraints, n)
    given = getattr(x, "multipliers", None)
    forces = None if given is None else rows.joined(given, "x.multipliers")
    if forces is None:
        raise ValueError("x must be the result of minimize_qp with these constraints")
    return abs(rows.C).T @ (abs(forces) > _NO_FORCE * largest(forces)) > 0


def _mark(ax: Any, triangulation: Any, touching: np.ndarray, colour: str) -> Any:
    """Hatch the triangles that touch at every corner, and dot the other nodes that touch.

    Returns an artist for the legend.
    """
    covered = triangulation.triangles[touching[triangulation.triangles].all(axis=1)]
    loose = np.setdiff1d(touching.nonzero(), covered)
    if len(loose):
        [mark] = ax.plot(triangulation.x[loose], triangulation.y[loose], ".", c=colour, ms=4)
    if len(covered):
        mark = hatch(ax.tricontourf(triangulation, 1.0 * touching, [0.999, 2]), colour)
    return mark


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
    values, (lb, ub) = read_solution(x, bounds)
    require_finite(values, "x")
    xy, corners = _geometry(points, triangles)
    places = _places(unknowns, len(xy), len(values))
    rest = real_array(prescribed, "prescribed")
    if rest.shape not in ((), places.shape):
        raise ValueError(
            f"prescribed must be a number or have shape {places.shape}, not {rest.shape}"
        )
    require_finite(rest.ravel(), "prescribed")
    if nonnegative_number(magnify, "magnify") == np.inf:
        raise ValueError("magnify must be finite")
    # Equal bounds are a clamp, and no contact.
    sets = {AT_BOUNDS[0]: (values == lb) & (lb < ub), AT_BOUNDS[1]: (values == ub) & (lb < ub)}
    if constraints is not None:
        sets["in contact", "#ff3d9a"] = _pressed(x, constraints, len(values))
    # The appended entries here and below are those that the place -1 reads.
    field = np.where(places < 0, rest, np.append(values, 0)[places])
    if places.ndim == 2:
        xy = xy + magnify * field
        field = np.hypot(*field.T)
    ax = axes(ax)
    triangulation = optional("matplotlib.tri", "plot").Triangulation(*xy.T, corners)
    colours = ax.tripcolor(triangulation, field, shading="gouraud", rasterized=True)
    ax.figure.colorbar(colours, ax=ax, label="displacement" if places.ndim == 2 else "x")
    if len(corners) <= _MOST_OUTLINED:
        ax.triplot(triangulation, color="white", linewidth=0.3, alpha=0.4)
    entries = []
    for (label, colour), variables in sets.items():
        touching = np.append(variables, False)[places].reshape(len(xy), -1).any(axis=1)
        if touching.any():
            entries.append((label, _mark(ax, triangulation, np.asarray(touching), colour)))
    ax.set_aspect("equal")
    add_legend(ax, entries)
    return ax
