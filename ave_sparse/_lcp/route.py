"""Which methods `auto` tries, and in what order. docs/methods.md has the same table, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from .._engine.budget import UNLIMITED, Budget
from .findings import Structure
from .methods import METHODS
from .methods.base import Method
from .problem import System


class HasSystem(Protocol):
    system: System


@dataclass(frozen=True)
class Stage:
    method: str
    budget: Budget = UNLIMITED


Findings = TypeVar("Findings", bound=HasSystem)
#: A method, when it applies, and its budget.
Row = tuple[str, Callable[[Findings], bool], Budget | Callable[[Findings], Budget]]

# Where its steps converge at all, Newton's method shows that within some tens of them.
NEWTON = Budget(40, window=10)

# fmt: off
TABLE: tuple[Row[Structure], ...] = (
    ("active-set",     lambda s: s.tiny_lcp,                     UNLIMITED),
    ("newton",         lambda s: s.warm_and_banded,              Budget(12, window=12)),
    ("bcd",            lambda s: s.sweeps_may_suffice,           lambda s: Budget(s.sweeps)),
    ("sor",            lambda s: s.sor_beats_multigrid,          Budget(8, window=8)),
    ("nested-newton",  lambda s: s.large_with_sparse_B,          UNLIMITED),
    ("condensation",   lambda s: s.condensation_beats_multigrid, UNLIMITED),
    ("multigrid",      lambda s: s.multigrid_beats_factorising,
                                            lambda s: Budget(10, 3, s.multigrid_may_persist)),
    ("condensation",   lambda s: s.condensation_fits,            UNLIMITED),
    ("projected-cg",   lambda s: s.symmetric_operator,           Budget(10_000, window=100)),
    ("newton",         lambda s: not s.stored,                   UNLIMITED),
    ("newton",         lambda s: s.factorisable_lcp and not s.slow_to_settle,
                                                                 Budget(settling=True)),
    ("working-set",    lambda s: s.sweeps_show_the_bounds,       Budget(settling=True)),
    ("interior-point", lambda s: s.factorisable_lcp,             UNLIMITED),
    ("newton",         lambda s: s.stored,                       NEWTON),
    ("interior-point", lambda s: not s.factorisable_lcp,         UNLIMITED),
    ("certificate",    lambda s: True,                           UNLIMITED),
    ("lemke",          lambda s: True,                           UNLIMITED),
    ("enumeration",    lambda s: True,                           UNLIMITED),
    # Nothing is left to hurry on to, so the first methods get all the time that they can use.
    ("bcd",            lambda s: s.definite,                     Budget(10_000, window=200)),
    ("newton",         lambda s: s.stored,                       Budget(1000, window=100)),
)
# fmt: on


def route(
    structure: HasSystem,
    table: tuple[Row[Any], ...] = TABLE,
    methods: Mapping[str, type[Method]] = METHODS,
) -> Iterator[Stage]:
    """The rows that apply, and whose methods take the problem.

    It is lazy, since a later row may need an analysis that costs more than an earlier row's solve.
    """
    for name, applies, budget in table:
        if applies(structure) and not methods[name].refusal(structure.system):
            yield Stage(name, budget(structure) if callable(budget) else budget)
