"""The table of methods."""

from __future__ import annotations

from typing import Any

from .base import Plan
from .bcd import BCD
from .mgsm import MGSM

METHODS: dict[str, type[Plan]] = {"auto": BCD, "bcd": BCD, "mgsm": MGSM}


def find_method(name: Any) -> type[Plan]:
    if not isinstance(name, str):
        raise TypeError(f"method must be a string, not {type(name).__name__}")
    if name.lower() not in METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, METHODS))}, not {name!r}")
    return METHODS[name.lower()]
