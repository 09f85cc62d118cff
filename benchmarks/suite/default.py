"""The default call on AVEs, LCPs and the seeded families."""

from functools import partial

from ave_sparse import gallery
from benchmarks.problems import linear
from benchmarks.timing import Job

from .base import Case, Solves
from .problems_by_size import posing

# These are written out so that an earlier commit, which lacks them, has the same benchmarks.
FAMILIES = (
    "towers",
    "mortar_towers",
    "cantilever",
    "mixed",
    "mindlin",
    "frames",
    "quadratic",
    "graded",
    "anisotropic",
    "jumping",
)


def _drawn(family: str, seed: int, n: int) -> Job:
    return linear.job(linear.unaided(gallery.draw(family, n, seed)))


class AVE(Solves):
    cases = {
        "tridiagonal": Case(posing("tridiagonal"), compared=None),
        "block_tridiagonal": Case(posing("block_tridiagonal"), compared=10**5),
        "membrane_ave": Case(posing("membrane_ave"), compared=10**5),
        "bearing": Case(posing("bearing"), 10**5),
    }


class LCP(Solves):
    cases = {
        "dome": Case(posing("dome"), compared=10**5),
        "stencil": Case(posing("stencil"), 10**5),
        "crack": Case(posing("crack"), 10**6),
        "fibres": Case(posing("fibres"), 10**5, compared=None),
        "plume": Case(posing("plume"), 10**5, compared=None),
        "heston": Case(posing("heston"), 10**5),
        "aquifer": Case(posing("aquifer"), 10**6, compared=None),
        "rough_surface": Case(posing("rough_surface"), 10**5),
        "heating": Case(posing("heating"), 10**5),
        "plate": Case(posing("plate"), 10**5, 10**3),
        "skinning": Case(posing("skinning"), 10**5, 10**3),
        "grains": Case(posing("grains"), 10**4, 10**3),
        "blurred": Case(posing("blurred"), 10**4, compared=None),
        "spectra": Case(posing("spectra"), 10**3, 10**3),
        "classifier": Case(posing("classifier"), 10**3, compared=None),
    }


class Solids(Solves):
    cases = {
        "punch_2d": Case(posing("punch_2d"), 10**6),
        "punch_3d": Case(posing("punch_3d"), 10**6),
        "punch_tets": Case(posing("punch_tets"), 10**5, compared=None),
        "rubber": Case(posing("rubber"), 10**5, compared=None),
        "resting": Case(posing("resting"), 10**5),
    }


class Families(Solves):
    cases = {
        f"{family}_{seed}": Case(partial(_drawn, family, seed), 10**5, compared)
        for family in FAMILIES
        for seed, compared in [(0, 10**4), (1, None)]
    }
