"""The table of methods."""

from __future__ import annotations

from typing import Any

from .auto import Auto
from .base import Plan
from .bcd import BCD
from .enumeration import Enumeration
from .interior_point import InteriorPoint
from .lemke import Lemke
from .mgsm import MGSM
from .multigrid import Multigrid
from .newton import Newton

_KINDS: list[type[Plan]] = [Auto, BCD, MGSM, Multigrid, Newton, InteriorPoint, Lemke, Enumeration]
METHODS = {kind.name: kind for kind in _KINDS}


def find_method(name: Any, table: dict[str, type[Plan]] = METHODS) -> type[Plan]:
    if not isinstance(name, str):
        raise TypeError(f"method must be a string, not {type(name).__name__}")
    if name.lower() not in table:
        raise ValueError(f"method must be one of {', '.join(map(repr, table))}, not {name!r}")
    return table[name.lower()]
