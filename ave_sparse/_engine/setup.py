"""The one cache of set-up, which a solver object owns."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

from .._linalg.analyses import Analyses
from .options import DEFAULTS, Options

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
        self, system: Any, options: Options = DEFAULTS, reusable: Reusable | None = None
    ) -> None:
        self.system, self.options = system, options
        self.reusable = Reusable() if reusable is None else reusable
        #: The method that ended the last solve.
        self.last: Any = None
        self._methods: dict[Any, Any] = {}

    def method(self, kind: Callable[[Any], Piece]) -> Piece:
        """The method of this kind, which is set up on first use."""
        if kind not in self._methods:
            self._methods[kind] = kind(self)
        return self._methods[kind]

    @property
    def may_have_no_solution(self) -> bool:
        """Whether it is known that failing is no surprise."""
        return False

    @property
    def cause(self) -> str:
        """A sentence on why a piece could not be made, if one could not."""
        return ""
