"""What the route may ask of a problem. Each finding is made once, and only if it is asked for."""

import math
from functools import cached_property

import numpy as np

from .._engine.route import Findings
from .._linalg.multigrid.coarsening import Coarsening
from .._operators import SparseOperator
from . import costs
from .linear.factoriser import is_banded
from .methods.condensation import Condensation
from .methods.multigrid.constrained import ConstrainedMultigrid
from .methods.multigrid.rate import digits_a_cycle
from .methods.sweeps.sor import SOR
from .problem import LCPProblem
from .run import Run
from .setup import LinearSetup
from .structure.components import translations
from .structure.diagonal import has_definite_diagonal
from .structure.roles import roles
from .structure.saddle import saddle_form
from .structure.sample import is_smooth, is_stiff, positive_share


class LinearFindings(Findings):
    """It changes nothing but the cache, and takes no step of any method on the problem."""

    setup: LinearSetup

    def __init__(self, setup: LinearSetup, run: Run) -> None:
        super().__init__(setup, run)
        self.problem, self.cold = run.problem, run.cold
        #: It may end a long analysis.
        self.check = run.keep_time
        self.system = system = setup.system
        self.n, self.stored, self.boxed = system.A.n, system.stored, system.boxed
        #: Whether the caller has said how to coarsen.
        self.hinted = setup.options.hinted
        #: Whether the diagonal has one sign for all x.
        self.definite = has_definite_diagonal(system)
        self.sparse = self.stored and all(
            isinstance(p, SparseOperator) for p in system.local_entries
        )
        #: Whether it is large and sparse, or hinted, with at most a diagonal B.
        self.mesh = (
            self.stored
            and system.B is None
            and (self.hinted or (self.sparse and self.n >= costs.MESH_FROM))
        )

    @property
    def entries(self) -> int:
        return self.system.local_entries[0].matrix.size

    @property
    def needs_levels(self) -> bool:
        """Whether a hint or an earlier solve shows that sweeps are too slow."""
        return self.mesh and (self.hinted or Coarsening in self.setup.reusable)

    @property
    def sweeps_may_suffice(self) -> bool:
        if not (self.stored and self.definite) or self.needs_levels:
            return False
        return not (self.mesh and self.cold and is_stiff(self.system))

    @property
    def sweeps(self) -> float:
        """Those that cost as much as the next method."""
        return costs.SPARSE_SWEEPS if self.sparse else costs.dense_sweeps(self.n)

    @cached_property
    def near_m_matrix(self) -> bool:
        if not self.sparse:
            return True
        return self.definite and positive_share(self.system) < costs.NEAR_M_MATRIX

    @property
    def sor_beats_multigrid(self) -> bool:
        if not (self.mesh and self.definite) or self.needs_levels:
            return False
        cheaper = costs.over_relaxation(self.entries, self.n) < costs.multigrid(self.entries)
        return (
            cheaper
            and self.near_m_matrix
            and not SOR.refusal(self.system)
            and self.system.A.symmetric
        )

    @property
    def large_with_sparse_B(self) -> bool:
        if self.system.B is None or not (self.sparse and self.definite) or self.n < costs.MESH_FROM:
            return False
        return self.setup.factoriser.cost_within(self.check, costs.NESTED_FLOPS) is not None

    @cached_property
    def condensable(self) -> bool:
        """Whether it is convex, no linear program, and a sample of its bounds tells of the rest."""
        system, problem, diagonal = self.system, self.problem, self.system.A.diagonal
        if not (self.mesh and self.sparse and isinstance(problem, LCPProblem)):
            return False
        form = saddle_form(system)
        if form is None or self.setup.factoriser.indefinite:
            return False
        assert diagonal is not None
        if not diagonal[~form.multipliers].all():
            return False
        if self.few_bounds:
            return True
        # It does where a smooth change of the bounded variables meets little stiffness.
        _, bounded, _, mixed = roles(problem)
        if not (mixed or is_smooth(system, bounded, bounded & ~form.multipliers)):
            return False
        # With factors as thin as a band's, the interior-point method beats one dense problem.
        cost = self.setup.factoriser.cost_within(self.check, costs.CHEAP_FLOPS)
        return cost is None or cost.entries > costs.MOST_BANDS * self.n

    def _condensation(self, flops: float) -> float:
        """Its cost; infinite if it does not apply, or a factorisation takes more flops."""
        if not (self.condensable and isinstance(self.problem, LCPProblem)):
            return math.inf
        cost = self.setup.method(Condensation).flops_within(self.problem, flops, self.check)
        return math.inf if cost is None else cost

    @cached_property
    def condensation_beats_multigrid(self) -> bool:
        if not self.mesh or self.near_m_matrix or self.hinted or self.scalar_field:
            return False
        flops = costs.multigrid_on_a_solid(self.entries, self.n, constrained=not self.definite)
        return self._condensation(flops) < math.inf

    @property
    def condensation_fits(self) -> bool:
        return not self.condensation_beats_multigrid and self._condensation(math.inf) < math.inf

    @cached_property
    def factorising(self) -> float:
        """The cost of the whole solve by factorisations; infinite if they are dear."""
        if self.condensable:
            return self._condensation(costs.INTERIOR_POINT_STEPS * costs.CHEAP_FLOPS)
        cost = self.setup.factoriser.cost_within(self.check, costs.CHEAP_FLOPS)
        if cost is None:
            return math.inf
        steps = 1 if self.unbounded else costs.INTERIOR_POINT_STEPS
        return steps * costs.factorisation(cost.flops, cost.entries)

    @cached_property
    def scalar_field(self) -> bool:
        """Whether it is one, on which classical multigrid is cheaper than factorising."""
        if not self.definite or self.near_m_matrix:
            return self.definite
        if is_banded(self.system) or not is_stiff(self.system) or self.few_bounds:
            return False
        # With convection a patch tells little, and factors are several times as dear.
        if saddle_form(self.system) is None:
            return True
        if self.n < 2 * costs.PATCH:
            return False
        digits = digits_a_cycle(self.system)
        self.run.tell(f"Found: a V-cycle gains {digits:.2f} digits on a patch.")
        return digits > costs.LEAST_DIGITS

    @property
    def unbounded(self) -> bool:
        """Whether it is a linear system, as a step of a Bellman equation is."""
        return self.boxed and not self.problem.bounded.any()

    @cached_property
    def few_bounds(self) -> bool:
        """Whether they lie on a surface, as in contact."""
        return self.boxed and bool(self.problem.bounded.mean() < costs.SURFACE_SHARE)

    @property
    def multigrid_beats_factorising(self) -> bool:
        if not self.mesh or self.condensation_beats_multigrid:
            return False
        if not self.definite:
            return self._constraints_suit_multigrid()
        if self.hinted:
            return True
        if self.unbounded and self.n <= costs.ORDERED_UP_TO and not self.system.A.symmetric:
            return costs.multigrid(self.entries) < self.factorising
        modes = translations(self.system)
        if modes is not None:
            self.run.tell(f"Found: a solid, with {modes.shape[1]} unknowns a node.")
            return True
        if self.scalar_field:
            self.run.tell("Found: a scalar field.")
        return self.scalar_field or self.factorising == math.inf

    def _constraints_suit_multigrid(self) -> bool:
        if not (self.boxed and ConstrainedMultigrid.suits(self.system)):
            return False
        # Constraints that fill the volume make it slow.
        return self.hinted or self.few_bounds or self.factorising == math.inf

    def multigrid_may_persist(self, products: float) -> bool:
        """Whether these products cost less than its share of the next method's work."""
        return products < costs.LEAST_SLOW or products < costs.slow_products(
            self.entries, self.factorising
        )

    @property
    def symmetric_operator(self) -> bool:
        return not (self.stored or self.system.has_a_falling_diagonal()) and self.boxed

    @property
    def plain_operator(self) -> bool:
        """Whether it has no preconditioner, with which Newton's steps would be short."""
        return not self.stored and self.setup.options.preconditioner is None

    @cached_property
    def factorisable_lcp(self) -> bool:
        """Whether it is cheap to factorise, and may be monotone."""
        if not self.boxed or self.setup.options.preconditioner is not None:
            return False
        return self.setup.factoriser.cheap(self.check) and not self.system.has_a_falling_diagonal()

    @property
    def sweeps_show_the_bounds(self) -> bool:
        """Whether it is convex and no mesh's stiffness, and most of its variables have bounds."""
        if not (self.factorisable_lcp and self.definite and self.n >= costs.MESH_FROM):
            return False
        if self.few_bounds or (self.sparse and is_stiff(self.system)):
            return False
        return self.setup.factoriser.symmetric is not None

    @property
    def slow_to_settle(self) -> bool:
        """Whether it starts cold and is like a linear program or a plate, where Newton wanders."""
        diagonal = self.system.A.diagonal
        if not self.cold or diagonal is None:
            return False
        if self.definite:
            return self.sparse and self.n >= costs.MESH_FROM and not self.near_m_matrix
        form = saddle_form(self.system)
        if form is None:
            return False
        self.run.tell(
            f"Found: a saddle point, with {np.count_nonzero(form.multipliers):,} constraints."
        )
        return not diagonal[~form.multipliers].all()
