"""Plant the state of each contact, and find the truth about the problem that results.

The load is the model's own. Forces are chosen, a linear solve gives the displacement under both,
and the obstacle is put where that touches it. Storing the obstacle rounds it, so the truth comes
from a second solve, with the conditions that hold in each contact's state.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from .model import Model
from .styles import Written
from .truth import Equations, Truth, solved

# The states are certain if rounding has moved no force or gap by more than this share of itself.
MOST_DRIFT = 0.1
# A sticking contact uses at most this share of its friction, which leaves room for that drift.
MOST_GRIP = 0.7
# A rigid offset costs digits. One that costs more is drawn again, so that tol stays within reach.
MOST_ROUNDING_WITH_OFFSET = 1e-6


class States(NamedTuple):
    """Forces and gaps that obey the law, in a row for each contact with the normal first."""

    forces: np.ndarray
    gaps: np.ndarray

    @property
    def closed(self) -> np.ndarray:
        return self.forces[:, 0] > 0

    def conditions(self) -> tuple[sparse.sparray, sparse.sparray]:
        """P and Q such that the law is ``P r + Q u = 0`` near these states.

        That is exact, but for the direction of a slip in space, where it is so to first order.
        """
        count, dim = self.forces.shape
        P = np.zeros((count, dim, dim))
        Q = np.zeros((count, dim, dim))
        P[~self.closed] = np.eye(dim)
        Q[self.closed] = np.eye(dim)
        for i in np.flatnonzero(self.closed & self.gaps.any(axis=1)):
            slip = np.linalg.norm(self.gaps[i])
            direction = self.gaps[i, 1:] / slip
            friction = np.linalg.norm(self.forces[i, 1:])
            P[i, 1:, 0] = friction / self.forces[i, 0] * direction
            P[i, 1:, 1:] = np.eye(dim - 1)
            Q[i, 1:, 1:] = friction / slip * (np.eye(dim - 1) - np.outer(direction, direction))
        return _block_diagonal(P), _block_diagonal(Q)

    def survive(self, force_drift: np.ndarray, gap_drift: np.ndarray) -> bool:
        """Whether every contact keeps its state, if the forces and gaps move by this much."""
        for planted, drift in ((self.forces, force_drift), (self.gaps, gap_drift)):
            drift = abs(drift).reshape(planted.shape)
            normal = planted[:, 0]
            if (drift[:, 0] > MOST_DRIFT * normal)[normal > 0].any():
                return False
            tangential = np.linalg.norm(planted[:, 1:], axis=1)
            moved = np.linalg.norm(drift[:, 1:], axis=1)
            if (moved > MOST_DRIFT * tangential)[self.closed & (tangential > 0)].any():
                return False
        return True


def _block_diagonal(blocks: np.ndarray) -> sparse.csr_array:
    indices = np.arange(len(blocks) + 1)
    matrix = sparse.bsr_array((blocks, indices[:-1], indices)).tocsr()
    matrix.eliminate_zeros()
    return matrix.astype(np.longdouble)


def selection(model: Model, dim: int) -> sparse.csr_array:
    """The matrix that picks the first `dim` unknowns of each contact."""
    return sparse.eye_array(len(model.load), format="csr")[model.contacts[:, :dim].ravel()]


def _normal_states(rng: Generator, model: Model, sag: np.ndarray) -> States:
    """Close a patch of each body's contacts, or scattered ones, to bear part of its load."""
    body = model.field[model.contacts[:, 0]]
    forces = np.zeros(len(body))
    gaps = np.zeros(len(body))
    for field in np.unique(body):
        members = np.flatnonzero(body == field)
        places = model.places[members]
        distances = np.linalg.norm(places - rng.choice(places), axis=1)
        if rng.random() < 0.2:
            rng.shuffle(distances)
        radius = np.quantile(distances, rng.uniform(0.1, 0.7))
        closed = distances <= radius
        weight = abs(model.load[model.field == field]).sum()
        mean_force = rng.uniform(0.1, 0.5) * weight / closed.sum()
        forces[members] = closed * mean_force * rng.uniform(0.5, 1.5, len(members))
        depth = rng.uniform(0.05, 1) * abs(sag[model.field == field]).max()
        gaps[members] = ~closed * depth * (distances - radius + 1 / len(members))
    return States(forces[:, None], gaps[:, None])


def _with_friction(
    rng: Generator, normal: States, mu: np.ndarray, dim: int, reach: np.ndarray
) -> States:
    """Let some closed contacts stick and the others slip, by up to their `reach`."""
    count = len(mu)
    directions = rng.standard_normal((count, dim - 1))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    sticks = normal.closed & (rng.random(count) < rng.choice([0, 0.5, 0.5, 1]))
    grip = np.where(sticks, rng.uniform(0.1, MOST_GRIP, count), 1)
    friction = grip * mu * normal.forces[:, 0]
    slip = ~sticks * reach * rng.uniform(0.05, 0.5, count)
    return States(
        np.hstack([normal.forces, -friction[:, None] * directions]),
        np.hstack([normal.gaps, slip[:, None] * directions]),
    )


class Body:
    """A written model with its supports, before it touches anything."""

    def __init__(self, written: Written) -> None:
        self.written = written
        self.M, self.f = written.equations()
        self.equations = Equations(self.M)
        #: The model's own load, without the terms that prescribe displacements.
        self.weight = written.model.load * ~written.model.supported
        #: The displacement under that load alone, which is smooth.
        self.sag = self.equations.solve_roughly(self.weight)

    def states(self, rng: Generator, dim: int = 1, mu: np.ndarray | None = None) -> States:
        """Draw the contacts' states, with friction if there is a `mu`."""
        model = self.written.model
        normal = _normal_states(rng, model, self.sag)
        if mu is None:
            return normal
        reach = abs(self.sag[model.contacts]).max(axis=1)
        return _with_friction(rng, normal, mu, dim, reach)

    def displacement(self, H: sparse.csr_array, states: States) -> np.ndarray:
        """x under the load and the planted forces."""
        return self.equations.solve(self.f + H.T @ states.forces.ravel())


class Contact(NamedTuple):
    """``M x = f + H'r`` with the gaps ``H x + w``. The truth holds x and then r."""

    H: sparse.csr_array
    w: np.ndarray
    states: States
    truth: Truth


def planted(rng: Generator, body: Body, H: sparse.csr_array, states: States) -> Contact | None:
    """Place the obstacle. Return None if rounding would decide the states or spoil the answer."""
    x = body.displacement(H, states)
    w = states.gaps.ravel() - H @ x
    P, Q = states.conditions()
    A = sparse.block_array([[body.M, -H.T], [Q @ H, P]])
    labels = body.written.labels
    labels = np.pad(labels, (0, len(w)), constant_values=labels.max() + 1)
    truth = solved(rng, A, np.concatenate([body.f, -(Q @ w)]), labels)
    true_x, true_forces = np.split(truth.values, [len(x)])
    if not states.survive(true_forces - states.forces.ravel(), H @ (true_x - x)):
        return None
    has_offset = body.written.style.offset > 0
    if has_offset and truth.relative(truth.rounding) > MOST_ROUNDING_WITH_OFFSET:
        return None
    return Contact(H, w, states, truth)
