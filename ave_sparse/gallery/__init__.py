"""Example problems, for trying, testing and comparing methods.

Each function returns an `AVE` or an `LCP`.

>>> from ave_sparse import gallery, solve_lcp
>>> problem = gallery.dome(31)
>>> solve_lcp(problem.M, problem.q, bounds=problem.bounds).success
True
"""

from ._families import block_tridiagonal, planted_ave, planted_lcp, random_dense
from ._grids import american_put, basket_put, dome, membrane_ave, membrane_lcp, torsion
from ._meshes import disc, signorini
from ._paper import example_4_1, example_4_3, tridiagonal
from ._types import AVE, LCP

__all__ = [
    "AVE",
    "LCP",
    "american_put",
    "basket_put",
    "block_tridiagonal",
    "disc",
    "dome",
    "example_4_1",
    "example_4_3",
    "membrane_ave",
    "membrane_lcp",
    "planted_ave",
    "planted_lcp",
    "random_dense",
    "signorini",
    "torsion",
    "tridiagonal",
]
