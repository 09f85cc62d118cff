"""FCLIB's HDF5 files of frictional contact, in the local and in the global form.

Source: Acary, Brémond, Koziara and Pérignon, FCLIB: a collection of discrete 3D frictional contact
problems, INRIA technical report 444 (2014).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ._limits import checked_array, parsing, require_shape
from ._reading import Reading
from ._variables import Variables

LOCAL, GLOBAL = "fclib_local", "fclib_global"
# What `nz` is in a compressed matrix. In triplets it is their number.
_BY_COLUMNS, _BY_ROWS = -1, -2


class _Group:
    def __init__(self, variables: Variables, path: str) -> None:
        if path not in variables or (members := variables[path].members) is None:
            raise ValueError(f"it has no group {path!r}, which FCLIB's format needs")
        self.path, self.members = path, members()

    def __contains__(self, name: str) -> bool:
        return f"{self.path}/{name}" in self.members

    def group(self, name: str) -> _Group:
        return _Group(self.members, f"{self.path}/{name}")

    def array(self, name: str) -> np.ndarray:
        if (key := f"{self.path}/{name}") not in self.members:
            raise ValueError(f"it has no {key!r}, which FCLIB's format needs")
        array = checked_array(self.members[key].load(), key)
        if sparse.issparse(array):
            raise ValueError(f"{key!r} must be a plain vector")
        return np.ravel(array)

    def integers(self, name: str) -> np.ndarray:
        values = self.array(name)
        if not ((values == values.round()) & (abs(values) < 2.0**53)).all():
            raise ValueError(f"'{self.path}/{name}' must hold whole numbers")
        return values.astype(np.int64)

    def integer(self, name: str) -> int:
        if len(values := self.integers(name)) != 1:
            raise ValueError(f"'{self.path}/{name}' must be one number, not {len(values)}")
        return int(values[0])


def _matrix(group: _Group) -> sparse.coo_array:
    """In CSparse's layout. The arrays may be longer than what is used of them."""
    shape, count = (group.integer("m"), group.integer("n")), group.integer("nz")
    require_shape(shape)
    rows, columns, values = group.integers("i"), group.integers("p"), group.array("x")
    damaged = f"the matrix {group.path!r} is damaged"
    if count in (_BY_COLUMNS, _BY_ROWS):
        by_rows, lines = count == _BY_ROWS, shape[count == _BY_COLUMNS]
        starts = columns[: lines + 1]
        if len(starts) <= lines or starts[0] or (np.diff(starts) < 0).any():
            raise ValueError(f"{damaged}: p must be {lines + 1} numbers that rise from 0")
        if (count := int(starts[-1])) <= len(values):
            columns = np.arange(lines).repeat(np.diff(starts))
        rows, columns = (columns, rows) if by_rows else (rows, columns)
    if not 0 <= count <= min(len(rows), len(columns), len(values)):
        raise ValueError(f"{damaged}: it does not hold the {count} entries that it claims")
    rows, columns = rows[:count], columns[:count]
    if ((rows < 0) | (rows >= shape[0]) | (columns < 0) | (columns >= shape[1])).any():
        raise ValueError(f"{damaged}: an index is outside its shape, {shape[0]} x {shape[1]}")
    with parsing("FCLIB"):
        return sparse.coo_array((values[:count], (rows, columns)), shape=shape)


def _whole(M: sparse.coo_array, reading: Reading) -> Any:
    """FCLIB's mass matrix is symmetric by definition, and some codes write half of it."""
    upper, lower = sparse.triu(M, 1), sparse.tril(M, -1)
    if M.shape[0] != M.shape[1] or bool(upper.count_nonzero()) == bool(lower.count_nonzero()):
        return M
    reading.doubts.append("its symmetric matrix M has only one triangle, which was mirrored")
    return sparse.coo_array(M + (upper + lower).T)


def is_fclib(variables: Variables) -> bool:
    return any(name.startswith("fclib_") and item.members for name, item in variables.items())


def fclib_problem(variables: Variables, reading: Reading) -> dict[str, Any]:
    """The arguments of `solve_friction` or of `solve_contact`. Stored solutions are passed over."""
    if LOCAL not in variables and GLOBAL not in variables:
        raise ValueError(f"it has neither {LOCAL!r} nor {GLOBAL!r}; rolling friction is not solved")
    problem = _Group(variables, GLOBAL if GLOBAL in variables else LOCAL)
    if extra := [name for name in "VRG" if name in problem]:
        raise ValueError(f"it has equality constraints ({', '.join(extra)}), which are not solved")
    vectors = problem.group("vectors")
    law = {"mu": vectors.array("mu"), "dim": problem.integer("spacedim")}
    if problem.path == LOCAL:
        return {"M": _matrix(problem.group("W")), "q": vectors.array("q"), **law}
    K, H = _whole(_matrix(problem.group("M")), reading), _matrix(problem.group("H")).T
    return {"K": K, "f": vectors.array("f"), "H": H, "w": vectors.array("w"), **law}
