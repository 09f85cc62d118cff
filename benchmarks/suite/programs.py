"""`minimize_qp`, on bodies that press on each other and on programs with no mesh."""

from functools import partial

from benchmarks.problems.programs import planted_program

from .base import Case, Solves
from .problems_by_size import posing


class Programs(Solves):
    cases = {
        "two_bodies": Case(posing("two_bodies"), 10**6),
        "two_bodies_floating": Case(posing("two_bodies_floating"), 10**5, compared=None),
        "two_bodies_mortar": Case(posing("two_bodies_mortar"), 10**5, compared=None),
        "two_bodies_3d": Case(posing("two_bodies_3d"), 10**6, 10**3),
        "groove": Case(posing("groove"), 10**5, compared=None),
        "semidefinite": Case(partial(planted_program, curved_share=0.5), 10**5, 10**3),
        "linear": Case(partial(planted_program, curved_share=0.0), 10**5, 10**3),
    }
