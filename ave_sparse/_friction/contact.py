"""The global form, K v = H'r + f and u = H v + w, which finite element codes have."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._checks.arrays import Box, Mask, Vector
from .._linalg.krylov import LinearSystem, conjugate_gradients
from .._linalg.resources import Resources
from .._thresholds import NOISE
from .compliance import Reduced
from .error import Change
from .forms import Forms
from .parts import Parts
from .problem import Answer, Pose, Problem, positive, share, unit_of
from .runaway import look_for_a_runaway
from .setup import ContactSetup
from .whole import Whole

# Forces are fitted to a start with at most so many steps, since Newton's method mends the rest.
FITTING_STEPS = 50


class Start(NamedTuple):
    """What the caller's x0 holds."""

    x: Vector | None
    forces: Vector | None
    multipliers: Vector | None


class ContactProblem(Problem):
    """Its origin has no forces, and v is zero there, clipped to the bounds."""

    def __init__(
        self,
        setup: ContactSetup,
        f: Vector,
        w: Vector,
        box: Box,
        start: Start,
        resources: Resources,
    ) -> None:
        self.setup, self.law, self.f, self.resources = setup, setup.law, f, resources
        self.w = w = self.law.with_normals(w, -setup.rows.g)
        self.lb, self.ub = box
        self.Ht = setup.H.T
        self.supported = setup.supported(*box)
        origin = np.clip(0.0, *box)
        no_forces = np.zeros(len(w))
        gaps = setup.H @ origin + w
        # The loads are measured in provisional units, and then give the final ones.
        self._set_units(1.0)
        reactions = self._reactions(origin, no_forces)
        #: What is out of balance at the origin, and what overlaps there.
        self.loads = self.unborne(origin, reactions), self.law.violated(gaps / self.gap_unit)
        unit = unit_of(max(map(self.law.ranks.largest, self.loads)))
        self._set_units(unit)
        reactions /= unit
        in_the_law = self.law.natural_norms(no_forces, gaps / self.gap_unit)[0]
        self.reference = math.hypot(in_the_law, self.law.length(self.unborne(origin, reactions)))
        self.first = self.origin = self._judged(origin, no_forces, reactions)
        if start.x is not None and self.reference:
            x0 = np.clip(start.x, *box)
            forces0 = self._starting_forces(x0, start)
            first = self._judged(x0, forces0, self._reactions(x0, forces0))
            if first.is_fit_to_start:
                self.first = first

    def _set_units(self, unit: float) -> None:
        self.motion_unit = unit * self.setup.right
        self.load_unit = unit / self.setup.left
        self.gap_unit = unit * self.setup.weight
        self.force_unit = unit * self.setup.odd / self.setup.weight

    def _starting_forces(self, x: Vector, start: Start) -> Vector:
        """Return the start's own, or else those that balance x best."""
        rows = self.setup.rows
        if start.forces is not None:
            net = np.zeros(len(rows.given.low)) if start.multipliers is None else start.multipliers
            return self.law.with_normals(start.forces, rows.from_net(net))
        G, m = self.supported.G, len(self.w)
        load = self.unborne(x, self._reactions(x, np.zeros(m)))
        used = np.arange(G.shape[0]) < m  # What the stops bear is not in the load.
        system = LinearSystem(
            lambda r: used * (G @ (G.T @ r)),
            np.copy,
            used.astype(float),
            self.resources.pool,
            [(0, len(used))],
            self.law.ranks,
        )
        forces, _ = conjugate_gradients(
            system,
            used * (G @ load),
            lambda steps, left: steps >= FITTING_STEPS or left <= NOISE,
        )
        return self.force_unit * forces[:m]

    def _reactions(self, x: Vector, forces: Vector) -> Vector:
        """Return K x - H'r - f, in own units."""
        self.products += 1
        return (self.supported.K.multiply(x) - self.Ht @ forces - self.f) / self.load_unit

    def unborne(self, x: Vector, reactions: Vector) -> Vector:
        """Return what the bounds do not bear of the reactions, which is out of balance."""
        unborne = reactions * self.supported.free
        at = np.append(self.supported.lower, self.supported.upper)
        room = (x[at] - np.array([self.ub[at], self.lb[at]])) / self.motion_unit[at]
        unborne[at] = reactions[at].clip(*room)
        return unborne

    def _judged(self, x: Vector, forces: Vector, reactions: Vector) -> Answer:
        gaps = self.setup.H @ x + self.w
        law, rounding = self.law.natural_norms(forces / self.force_unit, gaps / self.gap_unit)
        if self.law.ranks.any(not (np.isfinite(x).all() and np.isfinite(gaps).all())):
            law = math.inf
        imbalance = self.law.length(self.unborne(x, reactions))
        residual = share(math.hypot(law, imbalance), self.reference)
        merit = share(math.hypot(law + rounding, imbalance), self.reference)
        return Answer(x, forces, gaps, residual, merit, reactions)

    def _with_stops(self, contacts: Vector, lower: Vector, upper: Vector) -> Vector:
        """Append the stops' rows to the contacts'. Their normals are given for every unknown."""
        normals = np.append(lower[self.supported.lower], upper[self.supported.upper])
        return self.law.with_normals(contacts, normals)

    @cached_property
    def forms(self) -> Forms:
        """They are chosen on first use, within the solve's limits."""
        self.supported.forms = forms = self.supported.forms or Forms(self.supported)
        if not self.needs_compliance:
            forms.choose(self.resources)
        return forms

    def about(self, centre: Answer) -> Pose:
        x = centre.x
        r, u = self.in_own_units(centre)
        imbalance = self.unborne(x, centre.reactions)
        borne = centre.reactions - imbalance
        s0 = self._with_stops(r, borne.clip(min=0), -borne.clip(max=0))
        w = self._with_stops(u, (x - self.lb) / self.motion_unit, (self.ub - x) / self.motion_unit)
        if not self.needs_compliance and self.forms.preconditioner is not None:
            whole = Whole(self.supported, s0, w, imbalance, self.resources)
            return Pose(centre, whole, whole.motion)
        bodies = self.forms.bodies(self.resources)
        t0, motion = bodies.respond(-imbalance)
        return Pose(centre, Reduced(self.supported.law, bodies, s0, t0, w, self.resources), motion)

    def answer(self, pose: Pose, s: Vector, r: Vector) -> Answer:
        x = pose.centre.x + self.motion_unit * pose.motion(s - pose.posed.s0)
        x = np.clip(x, self.lb, self.ub)
        forces = self.force_unit * r[: len(self.w)]
        return self._judged(x, forces, self._reactions(x, forces))

    def error(self, pose: Pose, s: Vector) -> float:
        change = Change(self, pose, s)
        measures = change.in_rows(), change.in_forces(), change.in_the_law(), change.in_balance()
        return self.law.ranks.max(max(measures))

    def fields(self, answer: Answer) -> dict[str, Any]:
        """Report the constraints apart from the caller's contacts."""
        fields, rows = super().fields(answer), self.setup.rows
        end, dim = self.setup.own_rows, self.law.dim
        return fields | {
            "forces": fields["forces"][:end],
            "gaps": fields["gaps"][:end],
            "state": fields["state"][: end // dim],
            "multipliers": rows.given.split(rows.net(answer.forces[end::dim])),
        }

    def terms(self, answer: Answer) -> float:
        terms = self.supported.K.absolute_product(answer.x) + abs(self.f)
        return self.law.length(self.supported.free * terms / self.load_unit)

    def largest_in_parts(self, values: Vector) -> Vector:
        every_contact = np.ones(len(self.supported.law.mu), bool)
        return self.parts(every_contact).of_contacts(values)[1]

    def parts(self, closed: Mask) -> Parts:
        return Parts(self.supported, closed, *self.loads)

    def look_for_a_runaway(self) -> None:
        supported = self.supported
        bodies = self.forms.bodies(self.resources)
        if bodies.spring and supported.K.symmetric:
            load = bodies.respond(-self.origin.reactions * supported.free).t0
            # Parts are independent, so a heavy one need not hide the load on a light one.
            load /= positive(self.largest_in_parts(load))
            look_for_a_runaway(supported, bodies, load, self.resources.check)
