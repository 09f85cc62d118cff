"""What ``method=`` may name: one method, or `auto`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._lcp import plan as auto
from .._lcp.methods import METHODS
from .._lcp.methods.base import Method
from .._lcp.problem import System
from .._lcp.run import Run
from .._lcp.setup import SetupCache
from .driver import Plan
from .loop import Job


class Choice(NamedTuple):
    #: None for `auto`.
    kind: type[Method] | None

    @property
    def name(self) -> str:
        return auto.NAME if self.kind is None else self.kind.name

    @property
    def accepts(self) -> tuple[str, ...]:
        return auto.ACCEPTS if self.kind is None else self.kind.accepts

    def refusal(self, system: System) -> Exception | None:
        return None if self.kind is None else self.kind.refusal(system)

    def plan(self, setup: SetupCache, run: Run) -> Plan:
        if self.kind is None:
            return auto.plan(setup, run)
        method = setup.method(self.kind)
        return Plan([Job(method)], method.name, method.advice, setup)


AUTO = Choice(None)


def find_method(name: Any, table: Mapping[str, type[Method] | None] | None = None) -> Choice:
    table = {auto.NAME: None, **METHODS} if table is None else table
    if not isinstance(name, str):
        raise TypeError(f"method must be a string, not {type(name).__name__}")
    if name.lower() not in table:
        raise ValueError(f"method must be one of {', '.join(map(repr, table))}, not {name!r}")
    return Choice(table[name.lower()])
