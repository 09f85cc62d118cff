"""The gallery's AVEs, LCPs and QPs, each as a function of the number of unknowns."""

import math
from collections.abc import Callable
from typing import Any

from ave_sparse import gallery, show_options
from benchmarks.problems import linear
from benchmarks.timing import Job

from .base import side


def refinements(n: int, coarsest: int) -> int:
    """Each refinement makes four unknowns of one."""
    return round(math.log(n / coarsest, 4))


PROBLEMS: dict[str, Callable[[int], Any]] = {
    "tridiagonal": gallery.tridiagonal,
    "block_tridiagonal": lambda n: gallery.block_tridiagonal(side(n)),
    "membrane_ave": lambda n: gallery.membrane_ave(side(n)),
    "dome": lambda n: gallery.dome(side(n)),
    "dome_3d": lambda n: gallery.dome(side(n, 1, 3), 3),
    "torsion": lambda n: gallery.torsion(side(n)),
    "basket_put": lambda n: gallery.basket_put(side(n)),
    "punch_2d": lambda n: gallery.punch(side(n, 4), 2),
    "punch_3d": lambda n: gallery.punch(side(n, 12, 3)),
    "punch_tets": lambda n: gallery.punch(side(n, 12, 3), cells="simplices"),
    "rubber": lambda n: gallery.punch(side(n, 4), 2, 0.49),
    "resting": lambda n: gallery.resting(side(n, 4)),
    "two_bodies": lambda n: gallery.two_bodies(side(n, 6.25)),
    "two_bodies_floating": lambda n: gallery.two_bodies(side(n, 6.25), clamped=False),
    "two_bodies_mortar": lambda n: gallery.two_bodies(side(n, 6.25), mortar=True),
    "two_bodies_3d": lambda n: gallery.two_bodies(side(n, 18, 3), 3),
    "groove": lambda n: gallery.groove(refinements(n, 4)),
    "crack": lambda n: gallery.crack(refinements(n, 4)),
    "fibres": lambda n: gallery.fibres(refinements(n, 1)),
    "plume": lambda n: gallery.plume(refinements(n, 1)),
    "heston": lambda n: gallery.heston(side(n, 2)),
    "aquifer": lambda n: gallery.aquifer(side(n)),
    "stencil": lambda n: gallery.dome(side(n), matrix_free=True),
    "rough_surface": lambda n: gallery.rough_surface(side(n)),
    "bearing": lambda n: gallery.bearing(side(n, 0.5)),
    "heating": lambda n: gallery.heating(side(n, 3)),
    "plate": lambda n: gallery.plate(refinements(n, 16)),
    "skinning": lambda n: gallery.skinning(refinements(n, 2)),
    "grains": lambda n: gallery.grains(side(n, 6, 3)),
    "blurred": lambda n: gallery.blurred(side(n)),
    "spectra": lambda n: gallery.spectra(n),
    "classifier": lambda n: gallery.classifier(n),
}


def posing(
    name: str, method: str = "auto", form: str = "sparse", **options: Any
) -> Callable[[int], Job]:
    """Poses the named problem at any n, without its rigid-body modes."""

    def pose(n: int) -> Job:
        try:
            show_options(method, disp=False)
            problem = PROBLEMS[name](n)
        except (ValueError, TypeError) as error:
            # An earlier commit may lack the method, or one of the problem's keywords.
            raise NotImplementedError(str(error)) from error
        return linear.job(linear.unaided(problem), form, method, **options)

    return pose
