"""The constants that steer a distributed solve, beyond the serial ones in `_lcp/costs.py`."""

#: What a V-cycle with its Krylov step counts for in `nfev`.
CYCLE_PRODUCTS = 6
#: The substitutions that cost half as much as new factors, in a mesh's matrix.
SUBSTITUTIONS = 4
#: The coarsest level is factorised on every rank, but only if it has no more rows than this.
MOST_DIRECT = 1000
#: No rank coarsens a block of its own that has fewer rows than this.
FEWEST_ROWS = 150
#: A local level that keeps this share of its rows is mostly interface, so GAMG takes over.
MOST_KEPT = 0.7
#: Beside a large interface, as in 3D, local levels fill in. With longer rows, GAMG's are cheaper.
LONGEST_ROWS = 60
#: A weaker coupling, beside the diagonals, joins no aggregate, so none spans a jump in stiffness.
#: Three times this makes the coarse levels too large (`inclusions`, `tets`, `shrink_fit`).
WEAK_LINK = 0.005
