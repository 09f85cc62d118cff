"""What the diagonal shows: its sizes, whether it leads its rows, and whether it has one sign."""

from ..._checks.arrays import Vector
from ..._kernels.structure import extremes
from ..problem import System, finding, row_sizes


def diagonal_sizes(system: System) -> Vector:
    """The size of each row's diagonal, with B's."""
    A, B = system.A, system.B
    diagonal = A.weight if A.diagonal is None or A.diagonal is A.weight else abs(A.diagonal)
    if system.slopes is not None:
        return diagonal + abs(system.slopes[1])
    return diagonal if B is None or B.diagonal is None else diagonal + abs(B.diagonal)


def is_dominant(system: System, factor: float) -> bool:
    """Whether each row has a diagonal entry, and none that is more than `factor` times that."""
    A = system.A
    if A is A.local_block and system.B is None and A.local_block.survey.dominance <= factor:
        return True
    sizes = diagonal_sizes(system)
    return not A.ranks.nonzeros((row_sizes(system) > factor * sizes) | (sizes == 0))


@finding
def has_definite_diagonal(system: System) -> bool:
    if system.A.diagonal is None or not (system.B is None or system.stored):
        return False
    least, greatest = extremes(system.A.diagonal)
    if system.boxed:
        return least > 0
    slopes = system.slopes[1] if system.slopes else system.local_entries[1].diagonal
    if len(slopes) == 1:
        return max(least, -greatest) > abs(slopes[0])
    return (least > 0 or greatest < 0) and bool((abs(system.A.diagonal) > abs(slopes)).all())
