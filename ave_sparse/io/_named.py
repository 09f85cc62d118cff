"""Problems with several matrices, whose parts are known by their exact names alone."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from ._contents import Source
from ._fclib import fclib_problem, is_fclib
from ._read import as_vector, from_text, opened, take, two_dimensional
from ._reading import Hints, Reading
from ._variables import Variables

_LOCAL = ("M", "q", "mu", "dim", "x0")
_GLOBAL = ("K", "f", "H", "w", "mu", "dim", "lb", "ub", "x0")
_QP = ("K", "q", "A", "l", "u", "lb", "ub", "x0")
_MATRICES = ("M", "K", "H", "A")
#: OSQP's name for the matrix, and those of ``C x >= g``.
_QP_ALIASES = {"K": ("K", "P"), "A": ("A", "C"), "l": ("l", "g")}
#: Other solvers' constraints, whose sense varies. To pass them over would change the problem.
_OTHER_CONSTRAINTS = ("Aeq", "beq", "Aineq", "bineq", "G", "h", "b")


def _by_leaf(variables: Variables, matrices: Collection[str]) -> tuple[Variables, dict[str, str]]:
    """The file's variables or those of its one struct, and their keys by their own names."""
    structs = [item.fields for item in variables.values() if item.fields]
    if len(structs) == 1 and not any(name in variables for name in matrices):
        variables = structs[0]()
    return variables, {key.rpartition(".")[2]: key for key in variables}


def _parts(variables: Variables, keys: dict[str, str], reading: Reading) -> dict[str, Any]:
    parts = {}
    for name, key in keys.items():
        array = take(variables, key, name, reading)
        if name == "A" and array.ndim == 1:
            array = array[None]
        if 0 not in array.shape:  # MATLAB's [] means none.
            parts[name] = (
                two_dimensional(array) if name in _MATRICES else as_vector(array, repr(key))
            )
    return parts


def _listed(variables: Variables) -> str:
    return ", ".join(map(repr, list(variables)[:12])) or "nothing"


def friction_in(source: Source) -> tuple[dict[str, Any], Reading]:
    with opened(source) as (contents, reading):
        needs = "the variables M and q, or K, f, H and w"
        if isinstance(contents, str):
            raise ValueError(f"it is one table; friction needs an FCLIB file, or one with {needs}")
        if is_fclib(contents):
            return fclib_problem(contents, reading), reading
        variables, keys = _by_leaf(contents, "MK")
        forms = [_LOCAL] * ({"M", "q"} <= keys.keys()) + [_GLOBAL] * ({*"KfHw"} <= keys.keys())
        if len(forms) != 1:
            raise ValueError(f"it must have either {needs}, but holds {_listed(variables)}")
        parts = _parts(variables, {name: keys[name] for name in forms[0] if name in keys}, reading)
        if empty := [name for name in forms[0][: forms[0].index("mu")] if name not in parts]:
            raise ValueError(f"{empty[0]!r} is empty")
        if "dim" in parts:
            if np.size(parts["dim"]) != 1 or parts["dim"][0] not in (2, 3):
                raise ValueError("'dim' must be the number 2 or 3")
            parts["dim"] = int(parts["dim"][0])
        return parts, reading


def program_in(source: Source, hints: Hints) -> tuple[dict[str, Any], Reading]:
    """K, and whatever other parts of a quadratic program the file holds."""
    with opened(source) as (contents, reading):
        if isinstance(contents, str):
            return {"K": from_text(contents, hints._replace(square=True), reading)}, reading
        variables, leaves = _by_leaf(contents, _QP_ALIASES["K"])
        keys = {"K": next(iter(variables))} if len(variables) == 1 else {}
        for name in _QP if not keys else ():
            found = [leaves[alias] for alias in _QP_ALIASES.get(name, (name,)) if alias in leaves]
            if len(found) > 1:
                raise ValueError(f"both {found[0]!r} and {found[1]!r} could be {name}; keep one")
            keys |= dict.fromkeys([name], found[0]) if found else {}
        others = [leaves[name] for name in _OTHER_CONSTRAINTS if name in leaves]
        if others := [k for k in others if 0 not in variables[k].shape and k not in keys.values()]:
            raise ValueError(
                f"{others[0]!r} may be a constraint, which would be lost; "
                "give all constraints as l <= A x <= u, or leave it out of the file"
            )
        if "K" not in (parts := _parts(variables, keys, reading)):
            raise ValueError(f"it has no matrix named 'K' or 'P'; it holds {_listed(variables)}")
        return parts, reading
