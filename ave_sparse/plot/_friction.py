"""The contacts of a frictional problem: their states and their tractions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._checks.arrays import Vector, finite_vector, real_array
from .._friction.inputs import read_law
from ._axes import add_legend, axes

#: The name, colour and marker of each state, in the order of their numbers.
_STATES = (("open", "#b0b0b0", "."), ("sticks", "#1f77b4", "o"), ("slips", "#d62728", "^"))


def _forces(result: Any) -> Vector:
    """Check a result, and return its forces with a row for each contact."""
    if not (isinstance(result, OptimizeResult) and {"forces", "state"} <= result.keys()):
        raise TypeError("result must be one of solve_friction, solve_contact or ContactSolver")
    if not len(result.state):
        raise ValueError("result has no contacts to draw")
    return result.forces.reshape(len(result.state), -1)


def _mark_states(ax: Any, state: np.ndarray, x: Any, y: Vector, prefix: str = "") -> list[tuple]:
    """Mark each contact by its state, and return the legend's entries."""
    size = 5 if len(state) <= 200 else 3
    entries = []
    for number in np.unique(state):
        name, colour, marker = _STATES[number]
        chosen = state == number
        [line] = ax.plot(x[chosen], y[chosen], marker, color=colour, markersize=size)
        entries.append((prefix + name, line))
    return entries


def tractions(
    result: OptimizeResult,
    positions: ArrayLike | None = None,
    *,
    mu: ArrayLike | None = None,
    areas: ArrayLike | None = None,
    ax: Any = None,
) -> Any:
    """Draw the normal and the tangential force along a line of contacts, marked by their states.

    In the plane the tangential force has its sign, and in space it is a length.

    Parameters
    ----------
    result : OptimizeResult
        From `~ave_sparse.solve_friction` or `~ave_sparse.solve_contact`.
    positions : array_like, optional
        One number for each contact. By default it is the contact's index.
    mu : float or array_like, optional
        With it, the limit of friction is drawn too.
    areas : array_like, optional
        The length or area that each contact stands for. With them, forces become tractions.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    forces = _forces(result)
    count, dim = forces.shape
    x = np.arange(count) if positions is None else finite_vector(positions, count, "positions")
    if areas is not None:
        areas = finite_vector(areas, count, "areas")
        if areas.min() <= 0:
            raise ValueError("areas must be positive")
        forces = forces / areas[:, None]
    limit = None if mu is None else read_law(mu, dim, forces.size, "result").mu * forces[:, 0]
    shear = forces[:, 1] if dim == 2 else np.linalg.norm(forces[:, 1:], axis=1)
    ax = axes(ax)
    order = np.argsort(x, kind="stable")
    entries = [("normal", *ax.plot(x[order], forces[order, 0], color="black", linewidth=1))]
    if limit is not None:
        lowest = -limit[order] if dim == 2 else 0
        band = ax.fill_between(x[order], lowest, limit[order], color="#e8e8e8")
        entries.append(("limit of friction", band))
    ax.set_xlabel("contact" if positions is None else "position")
    ax.set_ylabel("force" if areas is None else "traction")
    add_legend(ax, entries + _mark_states(ax, result.state, x, shear, "tangential: "))
    return ax


def contacts(result: OptimizeResult, points: ArrayLike, *, ax: Any = None) -> Any:
    """Draw where contacts are open, stick and slip.

    Parameters
    ----------
    result : OptimizeResult
        From `~ave_sparse.solve_friction` or `~ave_sparse.solve_contact`.
    points : array_like, shape (contacts, 2)
        Where each contact is drawn: its place in the plane, or on the surface of contact.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    count = len(_forces(result))
    places = real_array(points, "points")
    if places.shape != (count, 2):
        raise ValueError(f"points must have shape ({count}, 2), not {places.shape}")
    ax = axes(ax)
    ax.set_aspect("equal", adjustable="datalim")
    add_legend(ax, _mark_states(ax, result.state, *places.T))
    return ax
