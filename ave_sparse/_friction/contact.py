"""The global form, K v = H'r + f and u = H v + w, which finite element codes have."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse.linalg import lsqr

from .._checks.arrays import Vector, length
from .._linalg.supernodal import Resources
from .._result import Halt
from .compliance import Reduced
from .error import Change
from .parts import Parts
from .problem import FARTHEST_START, Answer, Pose, Problem, positive, share, unit_of
from .runaway import runaway
from .structure import Structure


class ContactProblem(Problem):
    """Its origin has no forces, and v is zero there, clipped to the bounds."""

    def __init__(
        self,
        structure: Structure,
        f: Vector,
        w: Vector,
        box: tuple[Vector, Vector],
        x0: Vector | None,
        forces0: Vector | None,
    ) -> None:
        self.structure, self.law = structure, structure.law
        self.supported = structure.supported(*box)
        self.f, self.w, (self.lb, self.ub) = f, w, box
        origin, no_forces = np.clip(0.0, *box), np.zeros(len(w))
        self._set_units(1.0)
        reactions = self._reactions(origin, no_forces)
        overlaps = self.law.violated((structure.H @ origin + w) / self.gap_unit)
        #: What is out of balance at the origin, and what overlaps there.
        self.loads = self.unborne(origin, reactions), overlaps
        unit = unit_of(*self.loads)
        self._set_units(unit)
        law = self.law.natural_norms(no_forces, (structure.H @ origin + w) / self.gap_unit)[0]
        reactions /= unit
        self.reference = math.hypot(law, length(self.unborne(origin, reactions)))
        self.first = self.origin = self._judged(origin, no_forces, reactions)
        if x0 is not None and self.reference:
            x0 = np.clip(x0, *box)
            forces0 = self._fitted_forces(x0) if forces0 is None else forces0.copy()
            start = self._judged(x0, forces0, self._reactions(x0, forces0))
            if start.merit <= FARTHEST_START:
                self.first = start

    def _set_units(self, unit: float) -> None:
        structure = self.structure
        self.motion_unit, self.load_unit = unit * structure.right, unit / structure.left
        self.gap_unit = unit * structure.weight
        self.force_unit = unit * structure.odd / structure.weight

    def _fitted_forces(self, x: Vector) -> Vector:
        """Those that balance x best, for a start that comes without any."""
        G = self.supported.G[: len(self.w)]
        load = self.unborne(x, self._reactions(x, np.zeros(len(self.w))))
        return self.force_unit * lsqr(G.T, load, 0, 1e-12, 1e-12, iter_lim=50)[0]

    def _reactions(self, x: Vector, forces: Vector) -> Vector:
        self.products += 1
        return (self.structure.K.multiply(x) - self.structure.Ht @ forces - self.f) / self.load_unit

    def unborne(self, x: Vector, reactions: Vector) -> Vector:
        """What the bounds do not bear of them, which is out of balance."""
        return np.clip(
            reactions, (x - self.ub) / self.motion_unit, (x - self.lb) / self.motion_unit
        )

    def _judged(self, x: Vector, forces: Vector, reactions: Vector) -> Answer:
        gaps = self.structure.H @ x + self.w
        law, rounding = self.law.natural_norms(forces / self.force_unit, gaps / self.gap_unit)
        if not (np.isfinite(x).all() and np.isfinite(gaps).all()):
            law = math.inf
        imbalance = length(self.unborne(x, reactions))
        residual = share(math.hypot(law, imbalance), self.reference)
        merit = share(math.hypot(law + rounding, imbalance), self.reference)
        return Answer(x, forces, gaps, residual, merit, reactions)

    def _with_stops(self, contacts: Vector, lower: Vector, upper: Vector) -> Vector:
        """The contacts' rows and then the stops', whose normals are given for every unknown."""
        normals = np.append(lower[self.supported.lower], upper[self.supported.upper])
        return np.append(contacts, np.outer(normals, np.eye(self.law.dim)[0]))

    def about(self, centre: Answer, resources: Resources) -> Pose:
        x, (r, u) = centre.x, self.in_own_units(centre)
        imbalance = self.unborne(x, centre.reactions)
        borne = centre.reactions - imbalance
        s0 = self._with_stops(r, borne.clip(min=0), -borne.clip(max=0))
        w = self._with_stops(u, (x - self.lb) / self.motion_unit, (self.ub - x) / self.motion_unit)
        bodies = self.supported.bodies(resources)
        t0, motion = bodies.respond(-imbalance)
        return Pose(centre, Reduced(self.supported.law, bodies, s0, t0, w), motion)

    def answer(self, pose: Pose, s: Vector, r: Vector) -> Answer:
        x = pose.centre.x + self.motion_unit * pose.motion(s - pose.reduced.s0)
        x, forces = np.clip(x, self.lb, self.ub), self.force_unit * r[: len(self.w)]
        return self._judged(x, forces, self._reactions(x, forces))

    def error(self, pose: Pose, s: Vector) -> float:
        change = Change(self, pose, s)
        return max(change.in_rows(), change.in_forces(), change.in_the_law(), change.in_balance())

    def terms(self, answer: Answer) -> float:
        terms = self.structure.K.absolute_product(answer.x) + abs(self.f)
        return length(self.supported.stiffness.free * terms / self.load_unit)

    def obstruction(self, resources: Resources) -> Halt | None:
        supported, bodies = self.supported, self.supported.bodies(resources)
        if not (bodies.spring and self.structure.K.symmetric):
            return None
        load = bodies.respond(-self.origin.reactions * supported.stiffness.free).t0
        # Parts are independent, so a heavy one need not hide the load on a light one.
        parts = Parts(supported, np.ones(len(supported.law.mu), bool), *self.loads)
        return runaway(
            supported, bodies, load / positive(parts.of_contacts(load)[1]), resources.check
        )
