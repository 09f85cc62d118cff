"""The one cache of set-up, which a solver object owns."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, TypeVar

from .._engine.options import DEFAULTS, Options
from .._linalg.analyses import Analyses
from .linear.factoriser import Factoriser
from .problem import System

Piece = TypeVar("Piece")


class Reusable(dict[type, Any]):
    """The part that depends on the pattern alone, which a later matrix may take over.

    Each piece checks that it still serves.
    """

    def __copy__(self) -> Reusable:
        """What is done to the copy leaves these as they are."""
        return Reusable({key: copy(piece) for key, piece in self.items()})

    @property
    def analyses(self) -> Analyses:
        return self.setdefault(Analyses, Analyses())


class SetupCache:
    """All that the solves with one matrix share.

    Nothing in it may refer back to it, or its memory would outlive the solver.
    """

    def __init__(
        self, system: System, options: Options = DEFAULTS, reusable: Reusable | None = None
    ) -> None:
        self.system, self.options = system, options
        self.reusable = Reusable() if reusable is None else reusable
        self._methods: dict[Any, Any] = {}

    @cached_property
    def factoriser(self) -> Factoriser:
        return Factoriser(self.system, self.reusable.analyses)

    def method(self, kind: Callable[[SetupCache], Piece]) -> Piece:
        """It is set up on first use."""
        if kind not in self._methods:
            self._methods[kind] = kind(self)
        return self._methods[kind]

    @property
    def not_monotone(self) -> bool:
        """Whether the problem is known not to be, so that failing is no surprise."""
        return self.system.has_a_falling_diagonal() or self.factoriser.indefinite
