"""`solve_mcp`. The time includes that of the model's own functions."""

from benchmarks.problems.degenerate import dead_core, mains, seepage
from benchmarks.problems.nonlinear import bratu, job, soap_film

from .base import Case, Solves, side


class Nonlinear(Solves):
    cases = {
        "bratu": Case(lambda n: job(bratu(side(n))), 10**6),
        "soap_film": Case(lambda n: job(soap_film(side(n))), 10**6, 10**3),
        "seepage": Case(lambda n: job(seepage(side(n))), 10**4, compared=None),
        "dead_core": Case(lambda n: job(dead_core(side(n))), 10**4, 10**3),
        # A junction brings a head, a pipe and a quarter of a loop.
        "mains": Case(lambda n: job(mains(round(n / 2.25))), 10**3, compared=None),
    }
