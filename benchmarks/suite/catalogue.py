"""The suite's cases as a list, for the comparison of commits and the gate on iterations."""

import pkgutil
from importlib import import_module
from pathlib import Path

from .base import Solves


def groups() -> dict[str, type[Solves]]:
    """Each group, under the name that asv gives it."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)
    return {
        f"{group.__module__.rpartition('.')[2]}.{group.__name__}": group
        for group in Solves.__subclasses__()
        if group.__module__.startswith(__package__)
    }


def compared() -> list[tuple[str, int, str]]:
    """The group, n and name of each case on which two commits are compared."""
    return [
        (title, case.compared, name)
        for title, group in groups().items()
        for name, case in group.cases.items()
        if case.compared is not None
    ]
