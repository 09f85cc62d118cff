"""Which of a file's variables is which part of a problem."""

from collections.abc import Iterator

from ._variables import PICKLED, Variable, Variables, listed

_ALIASES = {
    "lb": ("lb", "l", "lo", "lower"),
    "ub": ("ub", "u", "hi", "upper"),
    "x0": ("x0", "z0"),
    # Case matters only between these two.
    "b": (),
    "B": (),
}


def _named(variables: Variables, name: str) -> Variables:
    """List the variables that go by this name, or by another for it."""
    spellings = _ALIASES.get(name, [name.lower()])
    return [v for v in variables if name and (v.name == name or v.name.lower() in spellings)]


def _originals(variables: Variables) -> Variables:
    """Pass over links, which are no rivals to a variable that would do as well."""
    return [v for v in variables if not v.is_link] or variables


def _best(variables: Variables, name: str) -> Variable | None:
    """Find the variable of this name, or else of this name in another case, or else of an alias."""
    named = _named(variables, name)
    exact = [v for v in named if v.name == name]
    in_any_case = [v for v in named if v.name.lower() == name.lower()]
    best = _originals(exact or in_any_case or named)
    if len(best) > 1:
        raise ValueError(
            f"both {best[0].key!r} and {best[1].key!r} could be {name}; keep one of them"
        )
    return best[0] if best else None


def _fields(variables: Variables) -> Variables:
    fields = [field for v in variables if v.fields for field in v.fields()]
    # The SuiteSparse collection keeps A's stored zeros apart.
    return [field for field in fields if field.key != "Problem.Zeros"]


def _scopes(variables: Variables) -> Iterator[Variables]:
    """Yield the file's own variables, and only if those will not do, its structs' fields."""
    yield variables
    yield _fields(variables)


def _nothing_fits(variables: Variables, name: str, kind: str) -> ValueError:
    wanted = f"no {kind} named {name!r}, and " if name else ""
    held = listed(variables + _fields(variables))
    return ValueError(f"it has {wanted}no single {kind}; it holds {held}")


def choose_array(
    variables: Variables, name: str, vector: bool, size: int | None = None
) -> Variable:
    """Choose the array of this name, or else the only one that fits."""
    kind = "vector" if vector else "matrix"
    owner, _, field = name.partition(".")
    fields = _fields([v for v in variables if v.key == owner])
    if fields:
        if field and not any(v.key == name for v in fields):
            raise _nothing_fits(variables, name, kind)
        return choose_array(fields, name if field else "", vector, size)
    for scope in _scopes(variables):
        for variable in scope:
            if name and variable.key == name:
                return variable
        arrays = [v for v in scope if (v.is_vector if vector else v.is_matrix)]
        # A stray letter, such as L, is taken for a name only if it has the right size.
        best = _best([v for v in arrays if is_telling(v) or size in (None, v.size)], name)
        if best:
            return best
        fitting = _originals([v for v in arrays if (v.size == size if size else v.size > 1)])
        if len(fitting) == 1:
            return fitting[0]
        if fitting and not name:
            raise _nothing_fits(variables, name, kind)
    # Reading the one that must be meant will say what is wrong with it.
    vectors = [v for v in variables if vector and v.is_vector]
    for meant in vectors, _named(variables + _fields(variables), name), variables:
        if len(meant) == 1 and not meant[0].fields:
            return meant[0]
    raise _nothing_fits(variables, name, kind)


def choose_matrix(variables: Variables, name: str) -> Variable:
    """Choose a problem's matrix: the square one of this name, or else the only square one."""
    # A sparse matrix that `numpy.savez` has pickled shows no shape, and no other must stand in.
    if not any(v.key == name and v.other == PICKLED for v in variables):
        for scope in _scopes(variables):
            squares = [v for v in scope if v.is_matrix and v.shape == v.shape[:1] * 2]
            best = _best(squares, name)
            if best or len(_originals(squares)) == 1:
                return best or _originals(squares)[0]
    return choose_array(variables, name, vector=False)


def companions(variables: Variables, matrix: Variable) -> Variables:
    """List where a problem's other parts are sought: the matrix's own struct, then the file."""
    owner = matrix.key.rpartition(".")[0]
    fields = _fields([v for v in variables if v.key == owner])
    hidden = {owner, *(field.name for field in fields)}
    return fields + [v for v in variables if v.key not in hidden]


def _could_be(variable: Variable, name: str, n: int) -> bool:
    """Tell whether it fits, or is so named that to pass it over would change the problem."""
    if name in ("b", "q"):
        return variable.name == name or (variable.is_vector and variable.size == n)
    if variable.name.lower() in ("lb", "ub") or variable.other == PICKLED:
        return True
    if variable.is_vector:
        return variable.size in (0, 1, n)
    return name == "B" and variable.shape == (n, n)


def choose_part(variables: Variables, name: str, n: int) -> tuple[Variable | None, Variables]:
    """Choose this part of a problem of order n, or else list the variables that were unfit."""
    best = _best([v for v in variables if _could_be(v, name, n)], name)
    return best, [] if best else _named(variables, name)


def is_telling(variable: Variable, name: str = "") -> bool:
    """Tell whether its name suggests this part, and is not a letter with many other uses."""
    return len(variable.name) > 1 or variable.name == name


def is_paired(variable: Variable, variables: Variables) -> bool:
    """Tell whether it is one of two vectors l and u, as bounds and the limits of a QP are."""
    return variable.name in ("l", "u") and {v.name for v in variables if v.is_vector} >= {"l", "u"}
