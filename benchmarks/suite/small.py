"""Small problems, in batches, since the cost of a call decides their time."""

from ave_sparse import gallery
from benchmarks.problems import friction, least_squares, linear, small
from benchmarks.problems.programs import planted_program
from benchmarks.timing import Job, batch

from .base import Case, Solves

# The calls in a batch, which is then long enough for the clock to time.
CALLS = 10


def _lcps(n: int) -> Job:
    return batch([small.bare_call(problem) for problem in small.dense_lcps(n, CALLS)])


def _fits(n: int) -> Job:
    return batch([least_squares.job(*fit) for fit in least_squares.normal_draws(2 * n, n, CALLS)])


class Small(Solves):
    sizes = (3, 12, 48, 192)
    cases = {
        "ave": Case(lambda n: batch([linear.job(gallery.tridiagonal(n))] * CALLS), compared=3),
        "lcp": Case(_lcps, compared=12),
        "least_squares": Case(_fits, compared=12),
        "program": Case(lambda n: batch([planted_program(n, 0.5)] * CALLS), compared=48),
        "friction": Case(
            lambda n: batch([friction.job(gallery.stack(n // 3).local())] * CALLS), compared=12
        ),
    }
