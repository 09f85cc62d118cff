"""Reading the parts of a whole problem from one file."""

from collections.abc import Collection
from typing import Any

from ._choose import choose_matrix, choose_part, companions, is_paired, is_telling
from ._contents import Source, opened
from ._fclib import fclib_problem
from ._read import as_vector, from_text, take
from ._reading import Hints, Reading
from ._variables import Variable, Variables, listed

Parts = dict[str, Any]

#: The matrix comes first, and then the vector that it needs.
PARTS = {
    "ave": ("A", "b", "B", "x0"),
    "lcp": ("M", "q", "lb", "ub", "x0"),
    "qp": ("K", "q", "A", "l", "u", "lb", "ub", "x0"),
    "friction": ("M", "q", "mu", "dim", "x0"),
}
_GLOBAL_FRICTION = ("K", "f", "H", "w", "mu", "dim", "lb", "ub", "x0")
_FRICTION_NEEDS = "the variables M and q, or K, f, H and w"
#: OSQP's name for the matrix, and those of ``C x >= g``.
_QP_ALIASES = {"P": "K", "C": "A", "g": "l"}
#: Other solvers' constraints, whose sense varies. To pass them over would change the problem.
_OTHER_CONSTRAINTS = ("Aeq", "beq", "Aineq", "bineq", "G", "h", "b")


def _pass_over(variable: Variable, name: str, reading: Reading, warn: bool) -> None:
    remarks = reading.doubts if warn else reading.notes
    remarks.append(f"{variable} cannot be {name}, and was passed over")


def _by_names_and_shapes(
    variables: Variables, kind: str, given: Collection[str], reading: Reading
) -> Parts:
    """Read an AVE or an LCP. It has one matrix, whose order tells which other variables fit."""
    first, *others = PARTS[kind]
    matrix = choose_matrix(variables, first)
    for unfit in variables:
        if unfit.key == first != matrix.key and not unfit.fields:
            # A number or a word is plainly something else; a table or an oblong may not be.
            plain = unfit.is_vector or unfit.other.endswith(("char", "string"))
            _pass_over(unfit, first, reading, warn=not plain)
    parts = {first: take(matrix, first, reading)}
    variables = companions(variables, matrix)
    taken = {}
    for name in others:
        if name in given:
            continue
        variable, passed_over = choose_part(variables, name, parts[first].shape[0])
        for unfit in passed_over:
            _pass_over(unfit, name, reading, is_telling(unfit, name) or is_paired(unfit, variables))
        # MATLAB's [] means "none". For lb that could be 0 or no bound, so it is kept.
        if variable and (variable.size or name in ("b", "q", "lb")):
            array = take(variable, name, reading)
            square = name == "B" and variable.is_matrix
            parts[name] = array if square else as_vector(array, repr(variable.key))
            taken[name] = variable
    for name, variable in taken.items():
        # L may be a length, Q a charge, and u a displacement.
        if not (is_telling(variable, name) or is_paired(variable, [*taken.values()])):
            reading.doubts.append(
                f"took {name} from {variable.key!r}, which may mean something else; "
                f"rename it {name!r} if it is meant, and otherwise leave it out of the file"
            )
    return parts


def _own_or_fields(variables: Variables, matrices: Collection[str]) -> dict[str, Variable]:
    """Name the file's variables, or those of its one struct if it has none of the matrices."""
    structs = [v.fields for v in variables if v.fields]
    if len(structs) == 1 and not any(v.key in matrices for v in variables):
        variables = structs[0]()
    return {v.name: v for v in variables}


def _by_exact_names(held: dict[str, Variable], names: Collection[str], reading: Reading) -> Parts:
    parts = {}
    for name in names:
        if name in held and held[name].size:  # MATLAB's [] means none.
            array = take(held[name], name, reading)
            is_matrix = name in ("M", "K", "H", "A")
            parts[name] = array if is_matrix else as_vector(array, repr(held[name].key))
    if "A" in parts and len(held["A"].shape) == 1:
        parts["A"] = parts["A"].T
    return parts


def _friction(variables: Variables, reading: Reading) -> Parts:
    groups = {v.key: v.group for v in variables if v.group and v.key.startswith("fclib_")}
    if groups:
        return fclib_problem(groups, reading)
    held = _own_or_fields(variables, ("M", "K"))
    filled = {name for name in held if held[name].size}
    is_local = filled >= {"M", "q"}
    if is_local == (filled >= {"K", "f", "H", "w"}):
        raise ValueError(
            f"it must have either {_FRICTION_NEEDS}, but holds {listed([*held.values()])}"
        )
    parts = _by_exact_names(held, PARTS["friction"] if is_local else _GLOBAL_FRICTION, reading)
    if "dim" in parts:
        if parts["dim"].tolist() not in ([2], [3]):
            raise ValueError("'dim' must be the number 2 or 3")
        parts["dim"] = int(parts["dim"][0])
    return parts


def _program(variables: Variables, reading: Reading) -> Parts:
    held = _own_or_fields(variables, ("K", "P"))
    if len(held) == 1:
        held = {"K": held.popitem()[1]}
    for alias, name in _QP_ALIASES.items():
        if alias in held:
            if name in held:
                raise ValueError(
                    f"both {held[name].key!r} and {held[alias].key!r} could be {name}; keep one"
                )
            held[name] = held.pop(alias)
    for name in _OTHER_CONSTRAINTS:
        if name in held and held[name].size:
            raise ValueError(
                f"{held[name].key!r} may be a constraint, which would be lost; "
                "give all constraints as l <= A x <= u, or leave it out of the file"
            )
    parts = _by_exact_names(held, PARTS["qp"], reading)
    if "K" not in parts:
        raise ValueError(f"it has no matrix named 'K' or 'P'; it holds {listed([*held.values()])}")
    return parts


def problem_in(
    source: Source, kind: str, hints: Hints, given: Collection[str] = ()
) -> tuple[Parts, Reading]:
    """Read the matrix, and then the other parts that the file holds.

    The parts of an AVE or an LCP that are `given` elsewhere are not sought.
    """
    with opened(source) as (contents, reading):
        if isinstance(contents, str):
            if kind == "friction":
                raise ValueError(
                    f"it is one table; friction needs an FCLIB file, or one with {_FRICTION_NEEDS}"
                )
            matrix = from_text(contents, hints._replace(square=True), reading)
            return {PARTS[kind][0]: matrix}, reading
        if kind == "friction":
            return _friction(contents, reading), reading
        if kind == "qp":
            return _program(contents, reading), reading
        return _by_names_and_shapes(contents, kind, given, reading), reading
