"""Every constant that steers a frictional solve to a method or a form of its matrix.

Work is in flops of a dense factorisation, as in `_lcp/costs.py`. Each constant names the problems
that set it: the gallery's, or the benchmarks' `lap_joint`.
"""

import math

from .._lcp import costs as linear

#: Unknowns that only couple in groups of at most this many are eliminated group by group. A rigid
#: body has 6, and a chain of jointed ones some dozens.
MOST_PER_BODY = 64
#: An operator with up to this many rows is copied by a product for each, which is fewer than a few
#: Newton steps by GMRES take (`beads`).
COPIED_UP_TO = 3000

#: A sweep's work for each number that it reads, and for each contact (`beads`).
SWEEP_PER_ENTRY, SWEEP_PER_CONTACT = 15.0, 800.0
#: The work of a Newton step besides its factorisation's flops: fixed, and for each entry (`beads`).
STEP_FIXED, STEP_PER_ENTRY = 1e7, 2000.0
#: The sweeps of one iteration of `bcd`. On small problems a single one costs less than judging it.
SWEEPS_PER_ITERATION = 10
#: `auto` leaves `bcd` once its rate promises no end within this many iterations, which cost as
#: much as a few Newton steps (`beads`, `stack`).
BCD_ITERATIONS = 60
#: That rate is taken over this many iterations, since the error need not fall in each.
RATE_WINDOW = 3
#: The sweeps after a Newton step do this share of its work at first, and more with each step, up to
#: a limit. Few serve an easy problem best, and many a hard one (`beads`).
FIRST_SWEEP_SHARE, SWEEP_SHARE_PER_STEP, MOST_SWEEP_SHARE = 0.5, 0.1, 4.0
#: With fewer, the contacts that a step has upset are not yet mended (`beads`, `sheared_block`).
LEAST_SWEEPS = 50
#: With more, a tiny problem has long converged, or never will.
MOST_SWEEPS = 2000

#: The weight of a gap beside a force. At 1 it would match one node's stiffness, and contacts move
#: in patches, which are softer (`sheared_block`, `ramp`).
AUGMENTATION = 0.1

#: Where sweeps are needed, a solid is condensed while its dense LU takes no more flops than this,
#: or than SuperLU takes on the whole solid. It is a tenth of a second (`sheared_block`).
CHEAP_DENSE_FLOPS = 4e9
#: The Python of a step on the whole problem takes as long as this work (`sheared_block`).
STEP_IN_PYTHON = 2e8
#: With its ordering, a solve by factors takes at least this many times their flops (`lap_joint`).
PER_FLOP = 4
#: A preconditioner that needs more iterations in a step may be replaced (`lap_joint`).
MOST_ITERATIONS = 30
#: Old factors get so many, which cost about as much as new ones (`lap_joint`).
STALE_ITERATIONS = 10
#: The compliance of a closed contact's spring in factors. A stiffer one saves no iteration, and
#: costs digits when a working set removes it.
STIFF_GIVE = 1e-4
#: These are added in turn to the diagonal of a K that proves indefinite, for its preconditioner.
SHIFTS = (0.0, 1e-6, 1e-3)
#: Coarse levels serve a K until the forces of a random motion have changed by this share.
MOST_DRIFT = 0.25


# The work of a whole solve in each form (`sheared_block`, `ramp`, `lap_joint`).


def multigrid(entries: int, n: int) -> float:
    return 2 * linear.multigrid_on_a_solid(entries, n, constrained=False) + 5 * STEP_IN_PYTHON


def to_beat_cycles(entries: int, left: float) -> float:
    """The most flops of factors that beat cycles whose iterations in a step left this share."""
    return linear.multigrid(entries, -math.log10(left) / MOST_ITERATIONS) / PER_FLOP


def refactorised(factorisation: float) -> float:
    return 5 * (factorisation + STEP_IN_PYTHON)


def condensed(factorisation: float, rows: int, solves: int) -> float:
    """Condensing costs half a factorisation, and a solve about eight dense LUs."""
    return 1.5 * factorisation / solves + 8 * dense_flops(rows)


def working_rows(factorisation: float) -> float:
    """Return the most rows that a working set may have. Its dense LU must stay the lesser cost."""
    return ((factorisation + STEP_IN_PYTHON) / 10) ** (1 / 3)


def dense_flops(rows: int) -> float:
    return 2 * rows**3 / 3


def dense_beats_lu(rows: int, flops: float) -> bool:
    return dense_flops(rows) <= max(CHEAP_DENSE_FLOPS, linear.SUPERLU * flops)


def sweeps_per_step(steps: int, sweeps_per_factorisation: float) -> int:
    """Return the number of sweeps that follow a Newton step, once so many `steps` are taken."""
    share = min(FIRST_SWEEP_SHARE + SWEEP_SHARE_PER_STEP * steps, MOST_SWEEP_SHARE)
    return int(min(max(share * sweeps_per_factorisation, LEAST_SWEEPS), MOST_SWEEPS))
