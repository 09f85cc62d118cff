"""The set-up of an AVE or an LCP, in which all methods share one factoriser."""

from functools import cached_property

from .._engine.setup import SetupCache
from .linear.factoriser import Factoriser
from .problem import System


class LinearSetup(SetupCache):
    system: System

    @cached_property
    def factoriser(self) -> Factoriser:
        return Factoriser(self.system, self.reusable.analyses)

    @property
    def not_monotone(self) -> bool:
        """Whether the problem is known not to be."""
        return self.system.has_a_falling_diagonal() or self.factoriser.indefinite

    @property
    def may_have_no_solution(self) -> bool:
        """An AVE that is not monotone has a solution all the same if its A is large enough."""
        return self.system.boxed and self.not_monotone

    @property
    def cause(self) -> str:
        return self.factoriser.cause
