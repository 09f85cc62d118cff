"""Every constant that steers a solve to a method or a factorisation, and the model of their costs.

Work is in flops of our own factorisation, which does about 4e10 a second on one core. Each constant
names the problems that set it: the gallery's, or the seeded families of docs/performance.md.
"""

from .._thresholds import FEW_ROWS

# Sizes

#: Up to this many unknowns a dense factorisation beats a sparse one's fixed cost (`dome`).
SMALL = 100
#: Below this many, factorising costs less than finding any structure (`dome`, `punch`).
MESH_FROM = 400
#: From this many, measuring every sweep costs a millisecond in all (`tridiagonal`).
OVERRELAX_FROM = 20_000
#: Up to this many, an ordering costs little, and factors may beat multigrid (`impulse`).
ORDERED_UP_TO = 20_000
#: With more bands, band storage is large beside the sparse matrix (`american_put`).
MOST_BANDS = 16
#: From this many unknowns, a dense LU is made in single precision and refined (`random_dense`).
SINGLE_FROM = 500
#: With more than this share of its entries left, an array is no quicker in sparse form (`spectra`).
MOST_FILLED = 0.1
#: Up to this share of the unknowns lie on a surface of contact (`sheet`, `lattice`, `shell`).
SURFACE_SHARE = 0.2

# Factorisations

#: A second or two. A dearer factorisation is made only once iterating has failed (`punch`, `dome`).
CHEAP_FLOPS = 6e10
#: Nested Newton takes so few steps that it may spend this on each (`bearing`).
NESTED_FLOPS = 6 * CHEAP_FLOPS
#: SuperLU takes this many times our own time on the same pattern (`heston`, `plume`).
SUPERLU = 8
#: MUMPS takes this many times our own time, and more on the reference BLAS (`mindlin`, `towers`).
PARALLEL_DIRECT = 4
#: A number of the factor costs this to assemble and to substitute with (`plate`, `fibres`).
PER_FACTOR_ENTRY = 400
#: The interior-point method's factorisations (`plate`, `shell`, `bodies`, `mortar`, `fibres`).
INTERIOR_POINT_STEPS = 25
#: Condensation adds k variables to its working set for the price of a factorisation when that is
#: this many times k**3 (`plate`, `shell`, `sheet`, `beam`).
BATCH_PER_CUBE = 150
#: Its working set holds at most this many such batches (the same, and `lattice`).
MOST_BATCHES = 5
#: Its sample has every fourth node each way, within this many batches (`mindlin`, `plate`).
SAMPLED_SHARE = 1 / 16
SAMPLED_BATCHES = 3
#: It costs this many factorisations with no bounds, and at most. Between, the count grows as the
#: root of the batches of bounds (the same, and `beam`, `sheet`).
FEW_BOUNDS, MANY_BOUNDS = 2, 14
#: These sweeps show roughly which variables rest on their bounds (`blurred`, `classifier`).
SORTING_SWEEPS = 25
#: A working set has this many lightly held variables for each one that is not held (the same).
LIGHTLY_HELD = 0.3
#: With more than this share of the variables, its several solves cost more than one of the whole
#: (the same, and `grains`).
MOST_WORKING = 0.5

# Iterations

#: The flops for each entry at which factorising a solid costs as much as multigrid (`tets`,
#: `inclusions`, `sheet`). Short rows cost as much as `LEAST_ROW` entries (`punch`).
MULTIGRID_PER_ENTRY, LEAST_ROW = 5000.0, 60
#: With constraints it takes this many times as long (`bodies`, `mortar`, `two_bodies`).
CONSTRAINED = 2
#: One V-cycle, for each entry (`membrane`, `corner`, `patchy`, `fibres`).
CYCLE_PER_ENTRY = 250.0
#: A hierarchy's set-up, in cycles, and the fixed cost of any multigrid solve (the same).
SETUP_CYCLES, MULTIGRID_FIXED = 30, 1.6e8
#: The digits that cycles gain in a whole solve, over all its changes of bounds (the same).
MULTIGRID_DIGITS = 20
#: The most cycles of one iteration, which a slow one takes.
MOST_CYCLES = 12
#: The unknowns of the patch on which a cycle's rate is measured (`fibres`, `skinning`, `blurred`).
PATCH = 3000
#: A cycle gains 0.2 to 0.8 digits there on second-order operators, and multigrid then beats
#: factorising at any size (`anisotropic`, `fibres`). At fourth order it gains none (`skinning`).
LEAST_DIGITS = 0.15
#: With a lower share of positive couplings, a matrix is so near to an M-matrix that classical
#: multigrid needs no such measurement (`membrane`, `anisotropic`, `convection`).
NEAR_M_MATRIX = 0.18
#: A point sweep for each entry, and sweeps for each root of n (`membrane`, `corner`, `patchy`).
SWEEP_PER_ENTRY, SWEEPS_PER_ROOT = 60.0, 5
#: The sweeps after which over-relaxation leaves the rest to multigrid (the same).
MOST_POINT_SWEEPS = 300
#: Block sweeps that cost as much as the next method would on a sparse matrix (`basket_put`).
SPARSE_SWEEPS = 50
#: Slow multigrid may use this share of the next method's cost, since a free boundary that creeps
#: may yet arrive, within these numbers of products (`patchy`, `anisotropic`, `plume`).
SLOW_SHARE, LEAST_SLOW, MOST_SLOW = 0.5, 120, 2000

# Endings

SECOND_TRY_UP_TO = 10_000


def widest_front(flops: float) -> float:
    """The rows of a front that alone takes these flops."""
    return (3 * flops) ** (1 / 3)


def factorisation(flops: float, entries: float) -> float:
    return flops + PER_FACTOR_ENTRY * entries


def batch(flops: float, entries: float) -> int:
    size = (factorisation(flops, entries) / BATCH_PER_CUBE) ** (1 / 3)
    return max(int(size), FEW_ROWS)


def sample(wrong: int, batch: int) -> int:
    """How many of the variables that break their bounds are the first to be kept to them."""
    return min(max(batch, int(SAMPLED_SHARE * wrong)), SAMPLED_BATCHES * batch)


def condensation(flops: float, entries: float, bounds: int) -> float:
    batches = bounds / batch(flops, entries)
    return min(FEW_BOUNDS + batches**0.5, MANY_BOUNDS) * factorisation(flops, entries)


def multigrid_on_a_solid(entries: int, n: int, constrained: bool) -> float:
    return MULTIGRID_PER_ENTRY * max(entries, LEAST_ROW * n) * (CONSTRAINED if constrained else 1)


def multigrid(entries: int, digits_a_cycle: float = 1.0) -> float:
    cycles = SETUP_CYCLES + MULTIGRID_DIGITS / max(digits_a_cycle, 1e-3)
    return MULTIGRID_FIXED + cycles * CYCLE_PER_ENTRY * entries


def over_relaxation(entries: int, n: int) -> float:
    """Infinite where it would give up."""
    sweeps = SWEEPS_PER_ROOT * n**0.5
    return sweeps * SWEEP_PER_ENTRY * entries if sweeps <= MOST_POINT_SWEEPS else float("inf")


def normal_equations(entries: int, steps: int) -> float:
    """A step's two products cost as much as two sweeps (`conditioned`)."""
    return 2 * steps * SWEEP_PER_ENTRY * entries


def slow_products(entries: int, alternative: float) -> float:
    """How many multigrid gets, however slow, before a method of this cost. A cycle takes three."""
    cycles = SLOW_SHARE * alternative / (CYCLE_PER_ENTRY * entries) - SETUP_CYCLES
    return min(3 * cycles, MOST_SLOW)


def dense_sweeps(n: int) -> float:
    """The sweeps that cost as much as a few dense factorisations (`random_dense`)."""
    return 10 + n / 40


# The substitutions that cost half as much as new factors (`random_dense`, `heston`, `plate`).


def dense_substitutions(n: int) -> int:
    return n // 60


def superlu_substitutions(n: int) -> int:
    return 12 if n > 500 else 0


def sparse_substitutions(flops: float, entries: float) -> int:
    return int(2 + flops / entries / 120)
