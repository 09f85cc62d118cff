"""The global form, K v = H'r + f and u = H v + w, which finite element codes have."""

import math

import numpy as np
from scipy.sparse.linalg import lsqr

from .._checks.arrays import Vector, length
from .._linalg.resources import Resources
from .bodies import bodies_of
from .compliance import Reduced
from .error import Change
from .parts import Parts
from .problem import Answer, Pose, Problem, positive, share, unit_of
from .runaway import look_for_a_runaway
from .setup import ContactSetup


class ContactProblem(Problem):
    """Its origin has no forces, and v is zero there, clipped to the bounds."""

    def __init__(
        self,
        setup: ContactSetup,
        f: Vector,
        w: Vector,
        box: tuple[Vector, Vector],
        x0: Vector | None,
        forces0: Vector | None,
        resources: Resources,
    ) -> None:
        self.setup, self.law, self.f, self.w, self.resources = setup, setup.law, f, w, resources
        self.lb, self.ub = box
        self.supported = setup.supported(*box)
        origin = np.clip(0.0, *box)
        no_forces = np.zeros(len(w))
        gaps = setup.H @ origin + w
        # The loads are measured in provisional units, and then give the final ones.
        self._set_units(1.0)
        reactions = self._reactions(origin, no_forces)
        #: What is out of balance at the origin, and what overlaps there.
        self.loads = self.unborne(origin, reactions), self.law.violated(gaps / self.gap_unit)
        unit = unit_of(*self.loads)
        self._set_units(unit)
        reactions /= unit
        in_the_law = self.law.natural_norms(no_forces, gaps / self.gap_unit)[0]
        self.reference = math.hypot(in_the_law, length(self.unborne(origin, reactions)))
        self.first = self.origin = self._judged(origin, no_forces, reactions)
        if x0 is not None and self.reference:
            x0 = np.clip(x0, *box)
            forces0 = self._fitted_forces(x0) if forces0 is None else forces0.copy()
            start = self._judged(x0, forces0, self._reactions(x0, forces0))
            if start.is_fit_to_start:
                self.first = start

    def _set_units(self, unit: float) -> None:
        self.motion_unit = unit * self.setup.right
        self.load_unit = unit / self.setup.left
        self.gap_unit = unit * self.setup.weight
        self.force_unit = unit * self.setup.odd / self.setup.weight

    def _fitted_forces(self, x: Vector) -> Vector:
        """Find the forces that balance x best, for a start that comes without any."""
        G = self.supported.G[: len(self.w)]
        load = self.unborne(x, self._reactions(x, np.zeros(len(self.w))))
        return self.force_unit * lsqr(G.T, load, 0, 1e-12, 1e-12, iter_lim=50)[0]

    def _reactions(self, x: Vector, forces: Vector) -> Vector:
        """Return K x - H'r - f, in own units."""
        self.products += 1
        return (self.supported.K.multiply(x) - self.setup.Ht @ forces - self.f) / self.load_unit

    def unborne(self, x: Vector, reactions: Vector) -> Vector:
        """Return what the bounds do not bear of the reactions, which is out of balance."""
        return np.clip(
            reactions, (x - self.ub) / self.motion_unit, (x - self.lb) / self.motion_unit
        )

    def _judged(self, x: Vector, forces: Vector, reactions: Vector) -> Answer:
        gaps = self.setup.H @ x + self.w
        law, rounding = self.law.natural_norms(forces / self.force_unit, gaps / self.gap_unit)
        if not (np.isfinite(x).all() and np.isfinite(gaps).all()):
            law = math.inf
        imbalance = length(self.unborne(x, reactions))
        residual = share(math.hypot(law, imbalance), self.reference)
        merit = share(math.hypot(law + rounding, imbalance), self.reference)
        return Answer(x, forces, gaps, residual, merit, reactions)

    def _with_stops(self, contacts: Vector, lower: Vector, upper: Vector) -> Vector:
        """Append the stops' rows to the contacts'. Their normals are given for every unknown."""
        normals = np.append(lower[self.supported.lower], upper[self.supported.upper])
        return np.append(contacts, np.outer(normals, np.eye(self.law.dim)[0]))

    def about(self, centre: Answer) -> Pose:
        x = centre.x
        r, u = self.in_own_units(centre)
        imbalance = self.unborne(x, centre.reactions)
        borne = centre.reactions - imbalance
        s0 = self._with_stops(r, borne.clip(min=0), -borne.clip(max=0))
        w = self._with_stops(u, (x - self.lb) / self.motion_unit, (self.ub - x) / self.motion_unit)
        bodies = bodies_of(self.supported, self.resources)
        t0, motion = bodies.respond(-imbalance)
        return Pose(centre, Reduced(self.supported.law, bodies, s0, t0, w, self.resources), motion)

    def answer(self, pose: Pose, s: Vector, r: Vector) -> Answer:
        x = pose.centre.x + self.motion_unit * pose.motion(s - pose.reduced.s0)
        x = np.clip(x, self.lb, self.ub)
        forces = self.force_unit * r[: len(self.w)]
        return self._judged(x, forces, self._reactions(x, forces))

    def error(self, pose: Pose, s: Vector) -> float:
        change = Change(self, pose, s)
        return max(change.in_rows(), change.in_forces(), change.in_the_law(), change.in_balance())

    def terms(self, answer: Answer) -> float:
        terms = self.supported.K.absolute_product(answer.x) + abs(self.f)
        return length(self.supported.free * terms / self.load_unit)

    def look_for_a_runaway(self) -> None:
        supported = self.supported
        bodies = bodies_of(supported, self.resources)
        if bodies.spring and supported.K.symmetric:
            load = bodies.respond(-self.origin.reactions * supported.free).t0
            # Parts are independent, so a heavy one need not hide the load on a light one.
            parts = Parts(supported, np.ones(len(supported.law.mu), bool), *self.loads)
            load /= positive(parts.of_contacts(load)[1])
            look_for_a_runaway(supported, load, self.resources.check)
