"""Warm steps through each solver object. A time is that of the whole sequence."""

from ave_sparse import gallery
from benchmarks.problems import sequences
from benchmarks.timing import Job

from .base import Case, Solves, side
from .problems_by_size import refinements

# With this many, the warm steps outweigh the cold one that begins a sequence.
STEPS = 10


def _option(n: int) -> Job:
    # Its steps are so short that it takes more of them.
    return sequences.option_steps(gallery.american_put(n), 10 * STEPS)


def _source(n: int) -> Job:
    return sequences.rising_source(gallery.membrane_ave(side(n)), STEPS)


def _loads(n: int) -> Job:
    return sequences.load_steps(gallery.two_bodies(side(n, 6.25)), STEPS)


def _control(n: int) -> Job:
    # Twelve cells and their six heaters are eighteen unknowns for each step to the horizon.
    return sequences.control_loop(sequences.HeatedRod(12, n // 18), STEPS)


def _crack(n: int) -> Job:
    return sequences.changing_matrix(sequences.cracks(refinements(n, 4), STEPS))


def _shear(n: int) -> Job:
    return sequences.shear_cycle(side(n, 4), STEPS)


class Warm(Solves):
    cases = {
        "option": Case(_option, 10**4, 10**3),
        "source": Case(_source, 10**5),
        "loads": Case(_loads, 10**5),
        "control": Case(_control, 10**5, 10**3),
        "crack": Case(_crack, 10**5, 10**3),
        "shear": Case(_shear, 10**5),
    }
