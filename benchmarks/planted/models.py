"""Finite element and finite difference models on obstacles, each with one solution."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from . import solids, structures
from .contacts import Body
from .model import Model
from .obstacles import Outcome, as_ave, as_lcp, as_program
from .starts import Start
from .styles import SUPPORTS, SYMMETRIC_SUPPORTS, Style, Written
from .truth import is_accurate
from .verdicts import Trial, on_solvable


def _one_of(rng: Generator, *sizes: int) -> int:
    return int(rng.choice(sizes))


def _beam(rng: Generator, *elements: int) -> Model:
    ends = str(rng.choice(list(structures.ENDS)))
    stops = (None, 1, 3, 9)[rng.integers(4)]
    return structures.beam(_one_of(rng, *elements), ends, stops)


def _square(rng: Generator, *cells: int) -> tuple[int, int]:
    return _one_of(rng, *cells), _one_of(rng, *cells)


# Each kind's share of the draws, and its model. The large ones are rare because they are slow.
# Rounding bars the tolerance on many long beams, so their share is no more than may go unsolved.
KINDS: dict[str, tuple[float, Callable[[Generator], Model]]] = {
    "beam": (0.176, lambda rng: _beam(rng, 20, 30, 50, 100, 200)),
    "long beam": (0.01, lambda rng: _beam(rng, 500, 1000, 2000, 2000)),
    "plate": (0.1, lambda rng: structures.plate(_one_of(rng, 6, 9, 13, 20))),
    "large plate": (0.004, lambda rng: structures.plate(50)),
    "mixed plate": (0.1, lambda rng: structures.mixed_plate(_one_of(rng, 5, 7, 10))),
    "membrane": (0.07, lambda rng: structures.membrane(_one_of(rng, 5, 9, 14, 24))),
    "large membrane": (0.02, lambda rng: structures.membrane(_one_of(rng, 70, 100))),
    "solid": (0.07, lambda rng: solids.solid(_square(rng, 3, 6, 12))),
    "large solid": (0.01, lambda rng: solids.solid((48, 48))),
    "incompressible": (0.09, lambda rng: solids.incompressible(_square(rng, 2, 3, 5))),
    "consolidation": (0.09, lambda rng: solids.consolidation(_square(rng, 2, 3, 5))),
    "tied": (0.09, lambda rng: solids.tied(_square(rng, 2, 4, 7))),
    "thermal": (0.09, lambda rng: solids.thermal(_square(rng, 3, 5, 9))),
    "stopping": (
        0.08,
        lambda rng: structures.stopping(_one_of(rng, 20, 60, 300), _one_of(rng, 6, 12, 24)),
    ),
}


def _attempt(rng: Generator, model: Model) -> tuple[Outcome, Style, str]:
    """Draw a solver, a style and a start, and solve. The text says what was drawn."""
    pose = (as_lcp, as_lcp, as_program, as_program, as_ave)[rng.integers(5)]
    if pose is as_program and not model.convex:
        pose = as_lcp
    supports = SYMMETRIC_SUPPORTS if pose is as_program else SUPPORTS
    if pose is as_ave:
        supports = tuple(way for way in supports if way != "equal bounds")
    style = Style.drawn(rng, supports, symmetric=pose is as_program)
    if pose is as_ave:
        # Its unknowns are measured from the obstacle, which would move with the body.
        style = style._replace(offset=0.0)
    start = Start.drawn(rng)
    outcome = pose(rng, Body(Written(rng, model, style)), start)
    return outcome, style, f"{pose.__name__}, {start}, {style}"


def trial(seed: int) -> Trial:
    """Draw the problem of this seed, solve it and judge the result."""
    rng = np.random.default_rng([seed, 5])
    kind = str(rng.choice(list(KINDS), p=[share for share, _ in KINDS.values()]))
    _, build = KINDS[kind]
    model = build(rng)
    outcome = None
    while outcome is None:
        outcome, style, drawn = _attempt(rng, model)
    result, error = outcome
    verdict = on_solvable(result, is_accurate(error, style.tol), error)
    description = f"{len(model.load)} unknowns, {len(model.contacts)} contacts, {drawn}"
    return Trial(kind, verdict, description, result, error)
