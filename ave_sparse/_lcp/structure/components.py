"""Which component of a displacement each unknown is, which gives a solid's translations.

Three ways are tried, the cheapest first: a regular numbering, the nodes that the pattern shows, and
a wave of labels that spreads from one spot and needs neither. A guess is believed only if the
matrix annuls every component's constant vector in most rows. Rotations would need coordinates, and
multigrid does as well without them.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse

from ..._checks.arrays import Indices, Mask, Places, Vector
from ..._kernels import nodes
from ..._kernels.extension import Wave
from ..._operators import SparseOperator
from ..._thresholds import TRIES
from ..costs import NEAR_M_MATRIX
from ..problem import System, finding
from .sample import annuls, positive_share, sample

#: A component for each unknown, or -1 for one that takes no part in a translation.
Labels = Places

# Below this, the matrix is too like a membrane's to be worth a look.
LEAST_POSITIVE = 0.12
# Seeking a spot for a wave costs as much as factorising a smaller matrix than this.
WAVES_FROM = 1_000_000
# The share of rows that must bear a guess out. The others may lie next to a support.
MOST_ROWS = 0.5
# The unknowns around a spot whose softest modes are found, and the spots of which the deepest is
# taken.
PATCH, CHOICES = 400, 16
# A wave costs a third of a solve, so a short one is checked first.
SCOUT = 5 * PATCH


def _as_modes(label: Labels) -> Vector:
    return (label[:, None] == np.arange(label.max() + 1)).astype(float)


def _borne_out(system: System, label: Labels) -> Mask:
    """The sampled rows that annul each component's constant vector, if most rows couple some."""
    rows = sample(system)
    theirs = label[rows.columns]
    couples = rows.row_sums((theirs != label[rows.rows][rows.which]) * (theirs >= 0) * 1.0) > 0
    good = np.full(len(couples), label.max() > 0 and couples.mean() > MOST_ROWS)
    for component in range(label.max() + 1):
        good &= annuls(system, 1.0 * (theirs == component))
    return good


def _holds_throughout(system: System, label: Labels) -> bool:
    """A guess that is out of step in a part of the body shows that only where the parts meet."""
    inside = annuls(system)
    return bool(np.count_nonzero(inside & ~_borne_out(system, label)) <= 0.002 * len(inside))


def _by_numbering(system: System) -> Iterator[Labels]:
    n = system.A.n
    for d in (3, 2):
        for pattern in (np.tile, np.repeat) if n % d == 0 else ():
            label = pattern(np.arange(d, dtype=np.int8), n // d)
            if _holds_throughout(system, label):
                yield label


def _by_nodes(system: System, A: SparseOperator, wave: Wave) -> Iterator[Labels]:
    """Rows with the same columns are one node's. That needs the zeros to be stored."""
    leader = nodes.leaders(*wave.pattern)
    size = np.bincount(leader, minlength=A.n)[leader]
    for d in (3, 2):
        full = np.flatnonzero(size == d)
        if len(full) < 0.01 * A.n:
            continue
        members = full[np.argsort(leader[full], kind="stable")].reshape(-1, d).astype(np.int32)
        label = np.full(A.n, -1, np.int8)
        label[members] = np.arange(d)
        if len(full) > 0.8 * A.n:
            yield wave.completed(label, strict=False)
            matched = wave.completed(wave.matched(members), strict=False)
            if _holds_throughout(system, matched):
                yield matched
        # In a hierarchical basis, only the vertices translate.
        inside = nodes.enclosed(*wave.pattern, leader)
        if inside.mean() > 0.5 and np.count_nonzero(~inside[full]) > np.count_nonzero(~inside) / 2:
            yield wave.completed(np.where(inside, np.int8(-1), label), strict=True)


def _seeded(A: SparseOperator, patch: Indices, d: int) -> Labels:
    """Labels amid a patch. Clamped around, its softest modes are a bump times each translation."""
    K = A.matrix[patch][:, patch].toarray()
    label = np.full(A.n, -1, np.int8)
    root = abs(K.diagonal()) ** -0.5
    K = (K + K.T) * np.outer(root, root * np.sign(K[0, 0]))
    modes = root[:, None] * linalg.eigh(K, subset_by_index=(0, d - 1))[1]
    pure = linalg.qr(modes.T, pivoting=True, mode="r")[1][:d]
    modes = modes @ np.linalg.pinv(modes[pure])
    label[patch] = np.where(
        (modes.max(axis=1) > 0.3) & (abs(modes).sum(axis=1) < 1.3 * modes.max(axis=1)),
        modes.argmax(axis=1),
        -1,
    )
    return label


def _one_body(A: SparseOperator, wave: Wave, patch: Indices) -> Labels | None:
    for d in (3, 2) if len(patch) > 3 else ():
        label = wave.spread(_seeded(A, patch, d), SCOUT)
        modes = np.equal.outer(label, np.arange(d)).astype(float)
        sums = A.matrix[patch] @ modes / A.diagonal[patch, None]
        inside = abs(sums.sum(axis=1)) < 0.02
        annulled = abs(sums).max(axis=1) < 0.02
        even = modes[patch].mean(axis=0).min() > 0.8 / d
        if even and inside.mean() > MOST_ROWS and annulled[inside].mean() > 0.98:
            return wave.spread(label, A.n)
    return None


def _by_waves(system: System, A: SparseOperator, wave: Wave) -> Iterator[Labels]:
    """Label one body after another, each by a wave from a spot inside it."""
    label = np.full(A.n, -1, np.int8)
    lengths = np.diff(A.indptr)
    spots = sample(system).rows[annuls(system)]
    size = min(max(PATCH, 12 * A.nnz // A.n), 2 * PATCH)
    failures = 0
    while failures < TRIES and len(spots):
        # Near a free surface rows are shorter, and bending can be softer than a translation.
        patches = [wave.around(spot, size) for spot in spots[:CHOICES]]
        body = _one_body(A, wave, max(patches, key=lambda patch: lengths[patch].mean()))
        if body is None:
            failures += 1
            spots = spots[CHOICES:]
        else:
            label = np.where(label < 0, body, label)
            spots = spots[1:][label[spots[1:]] < 0]
    yield label


def _guesses(system: System, A: SparseOperator) -> Iterator[Labels]:
    yield from _by_numbering(system)
    indices, indptr = sparse.safely_cast_index_arrays(A.matrix, np.int32)
    wave = Wave(indptr, indices, A.data, A.diagonal)
    yield from _by_nodes(system, A, wave)
    if A.nnz >= WAVES_FROM and positive_share(system) >= NEAR_M_MATRIX:
        yield from _by_waves(system, A, wave)


@finding
def translations(system: System) -> Vector | None:
    """One column a component, if the matrix is a solid's with two or three."""
    A = system.A
    if not isinstance(A, SparseOperator) or A.nnz >= 2**31 or not A.n or not A.diagonal.all():
        return None
    if positive_share(system) < LEAST_POSITIVE:
        return None
    for label in _guesses(system, A):
        if _borne_out(system, label).mean() >= MOST_ROWS:
            return _as_modes(label)
    return None
