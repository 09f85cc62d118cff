"""FCLIB's HDF5 files of frictional contact, in the local and in the global form.

Source: Acary, Brémond, Koziara and Pérignon, FCLIB: a collection of discrete 3D frictional contact
problems, INRIA technical report 444 (2014).
"""

from typing import Any

import numpy as np
from scipy import sparse

from ._limits import checked_array, require_shape, require_size
from ._market import lone_triangle, mirrored
from ._reading import Reading

LOCAL, GLOBAL = "fclib_local", "fclib_global"
# What `nz` is in a compressed matrix. In triplets it is their number.
_BY_COLUMNS, _BY_ROWS = -1, -2


def _vector(group: Any, name: str) -> np.ndarray:
    if name not in group:
        raise ValueError(f"it has no '{group.name[1:]}/{name}', which FCLIB's format needs")
    require_size(group[name].shape)
    return np.ravel(checked_array(np.asarray(group[name]), name))


def _integers(group: Any, name: str) -> np.ndarray:
    values = _vector(group, name)
    if not (values == values.round()).all():
        raise ValueError(f"'{group.name[1:]}/{name}' must hold whole numbers")
    return values.astype(np.int64)


def _matrix(group: Any) -> sparse.coo_array:
    """Read CSparse's layout. The arrays may be longer than what is used of them."""
    m, n, count, i, p = (_integers(group, part) for part in ("m", "n", "nz", "i", "p"))
    x = _vector(group, "x")
    try:
        shape = m.item(), n.item()
        require_shape(shape)
        if count == _BY_COLUMNS:
            matrix = sparse.csc_array((x, i, p[: shape[1] + 1]), shape=shape)
        elif count == _BY_ROWS:
            matrix = sparse.csr_array((x, i, p[: shape[0] + 1]), shape=shape)
        elif 0 <= count <= len(x):
            used = slice(count.item())
            matrix = sparse.coo_array((x[used], (i[used], p[used])), shape=shape)
        else:
            raise ValueError(f"it does not hold the {count.item()} entries that it claims")
        return checked_array(matrix, group.name)
    except ValueError as error:
        raise ValueError(f"the matrix {group.name[1:]!r} is damaged: {error}") from None


def _whole(M: sparse.coo_array, reading: Reading) -> Any:
    """Complete FCLIB's mass matrix, which is symmetric, though some codes write half of it."""
    if M.shape[0] != M.shape[1] or not lone_triangle(M):
        return M
    reading.doubts.append("its symmetric matrix M has only one triangle, which was mirrored")
    return mirrored(M)


def fclib_problem(groups: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """Read the arguments of `solve_friction` or of `solve_contact`, and no stored solution."""
    problem = groups.get(GLOBAL) or groups.get(LOCAL)
    if not problem:
        raise ValueError(f"it has neither {LOCAL!r} nor {GLOBAL!r}; rolling friction is not solved")
    extra = [name for name in "VRG" if name in problem]
    if extra:
        raise ValueError(f"it has equality constraints ({', '.join(extra)}), which are not solved")
    law = {"mu": _vector(problem, "vectors/mu"), "dim": _integers(problem, "spacedim").item()}
    if GLOBAL not in groups:
        return {"M": _matrix(problem["W"]), "q": _vector(problem, "vectors/q"), **law}
    return {
        "K": _whole(_matrix(problem["M"]), reading),
        "f": _vector(problem, "vectors/f"),
        "H": _matrix(problem["H"]).T,
        "w": _vector(problem, "vectors/w"),
        **law,
    }
