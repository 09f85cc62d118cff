"""Each method by name, with each pairing and each form of the matrix that it takes."""

from functools import partial

from benchmarks.timing import Job

from .base import Case, Solves
from .problems_by_size import posing

_tridiagonal = partial(posing, "tridiagonal")


def _given_pairs(n: int) -> Job:
    pairs = [(i, i + 1) for i in range(1, n - 1, 2)]
    return _tridiagonal("bcd", pairing=pairs)(n)


class BCD(Solves):
    cases = {
        "consecutive": Case(_tridiagonal("bcd", pairing="consecutive"), compared=10**5),
        "coloured": Case(_tridiagonal("bcd", pairing="coloured"), compared=10**5),
        "given": Case(_given_pairs, compared=None),
        "consecutive_dense": Case(
            _tridiagonal("bcd", "dense", pairing="consecutive"), 10**3, 10**3
        ),
        "coloured_dense": Case(
            _tridiagonal("bcd", "dense", pairing="coloured"), 10**3, compared=None
        ),
        "consecutive_operator": Case(
            _tridiagonal("bcd", "columns", pairing="consecutive"), 10**5, 10**3
        ),
        "coloured_operator": Case(_tridiagonal("bcd", "columns", pairing="coloured"), 10**5, 10**3),
        "accelerated_ave": Case(posing("membrane_ave", "bcd", accelerate=True), 10**5),
        "accelerated_lcp": Case(posing("dome", "bcd", accelerate=True), 10**5, compared=None),
    }


class Multigrid(Solves):
    cases = {
        "membrane_ave": Case(posing("membrane_ave", "multigrid"), compared=None),
        "dome": Case(posing("dome", "multigrid"), compared=None),
        "dome_3d": Case(posing("dome_3d", "multigrid"), 10**6),
        "torsion": Case(posing("torsion", "multigrid"), compared=None),
        "basket_put": Case(posing("basket_put", "multigrid")),
        "punch_3d": Case(posing("punch_3d", "multigrid"), 10**5),
    }


class Others(Solves):
    cases = {
        "mgsm": Case(_tridiagonal("mgsm"), compared=10**5),
        "mgsm_dense": Case(_tridiagonal("mgsm", "dense"), 10**3, compared=None),
        "mgsm_operator": Case(_tridiagonal("mgsm", "columns"), 10**4, compared=None),
        "newton": Case(_tridiagonal("newton"), compared=10**5),
        "newton_dense": Case(_tridiagonal("newton", "dense"), 10**3, 10**3),
        "newton_operator": Case(_tridiagonal("newton", "products")),
        "interior_point_ave": Case(_tridiagonal("interior-point"), 10**6),
        "interior_point_lcp": Case(posing("dome", "interior-point"), 10**5),
        "sor": Case(posing("dome", "sor"), 10**4),
        "condensation": Case(posing("punch_2d", "condensation"), 10**5, compared=None),
        "working_set": Case(posing("blurred", "working-set"), 10**4, 10**3),
        "projected_cg": Case(posing("rough_surface", "projected-cg"), 10**5, compared=None),
        "nested_newton": Case(posing("bearing", "nested-newton"), 10**5, compared=None),
    }


class Pivoting(Solves):
    sizes = (9, 16, 100, 900)
    cases = {
        "active_set": Case(posing("dome", "active-set", "dense"), 100, 100),
        "lemke": Case(posing("dome", "lemke"), 900, 100),
        "enumeration": Case(_tridiagonal("enumeration"), 16, 16),
    }
