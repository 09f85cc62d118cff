"""Reading an array or a problem, with a record of how the file was understood."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._choose import (
    are_constraints,
    choose_array,
    choose_matrix,
    choose_part,
    companions,
    is_doubtful,
    is_telling,
    names_another_part,
)
from ._contents import STANDARD_INPUT, Source, open_file
from ._limits import checked_array
from ._market import read_market
from ._reading import Hints, Reading
from ._table import read_table
from ._triplets import matrix_from_table
from ._variables import Variable, Variables

#: The matrix comes first.
PARTS = {"ave": ("A", "b", "B", "x0"), "lcp": ("M", "q", "lb", "ub", "x0")}


@contextmanager
def opened(source: Source) -> Iterator[tuple[str | Variables, Reading]]:
    reading = Reading("standard input" if source == STANDARD_INPUT else os.fspath(source))
    try:
        with open_file(source) as contents:
            yield contents, reading
    except ValueError as error:
        raise ValueError(f"{reading.file}: {error}") from None


def as_vector(array: Any, label: str = "it") -> Vector:
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        shape = " x ".join(map(str, array.shape))
        raise ValueError(f"{label} holds a {shape} matrix where one row or one column is needed")
    return np.ravel(array.toarray() if sparse.issparse(array) else array)


def take(variables: Variables, key: str, name: str, reading: Reading) -> Any:
    if key:
        reading.taken[name] = key
    variable = variables[key]
    array = checked_array(variable.load(), key)
    # The transpose of an oblong is refused for its shape, and a symmetric matrix is its own.
    is_square = array.shape == array.shape[::-1]
    if variable.may_be_transposed and is_square and (array != array.T).any():
        reading.notes.append(
            f"{key!r} is not symmetric, and was read by rows, as h5py writes it; "
            "if Fortran, Julia or R wrote it, save its transpose"
        )
    return array


def two_dimensional(array: Any) -> Any:
    if array.ndim > 2:
        raise ValueError(f"it holds an array of {array.ndim} dimensions")
    return array if array.ndim == 2 else array.reshape(-1, 1)


def from_text(text: str, hints: Hints, reading: Reading) -> Any:
    if (array := read_market(text, hints.decimal)) is not None:
        return array
    table = read_table(text, hints, reading)
    return table if hints.vector else matrix_from_table(table, hints, reading)


def matrix_in(source: Source, name: str | None, hints: Hints) -> tuple[Any, Reading]:
    with opened(source) as (contents, reading):
        if isinstance(contents, str):
            return from_text(contents, hints, reading), reading
        key, scope = choose_array(contents, name, vector=False)
        return two_dimensional(take(scope, key, name or "", reading)), reading


def vector_in(source: Source, name: str | None, hints: Hints) -> tuple[Vector, Reading]:
    with opened(source) as (contents, reading):
        if isinstance(contents, str):
            array = from_text(contents, hints, reading)
        else:
            key, scope = choose_array(contents, name, vector=True, size=hints.size)
            array = take(scope, key, name or "", reading)
            if len(scope) > 1 and names_another_part(key, name):
                reading.doubts.append(f"it has no {name!r}, so took {name} from {key!r}")
        vector = as_vector(two_dimensional(array))
        if hints.size is not None and len(vector) != hints.size:
            cause = f" ({reading.heading} was taken for a heading)" if reading.heading else ""
            raise ValueError(f"it holds {len(vector)} values, but {hints.size} are needed{cause}")
    return vector, reading


def _pass_over(key: str, variable: Variable, name: str, reading: Reading, warn: bool) -> None:
    remark = f"{key!r} ({variable.description}) cannot be {name}, and was passed over"
    (reading.doubts if warn else reading.notes).append(remark)


def _other_parts(
    variables: Variables, names: list[str], n: int, reading: Reading
) -> dict[str, Any]:
    parts = {}
    for name in names:
        key, unfit = choose_part(variables, name, n)
        for other in unfit:
            warn = is_telling(other, name) or are_constraints(other, variables)
            _pass_over(other, variables[other], name, reading, warn)
        # MATLAB's [] means "none". For lb that could be 0 or no bound, so it is kept.
        if key is not None and (0 not in variables[key].shape or name in ("b", "q", "lb")):
            array = take(variables, key, name, reading)
            square = name == "B" and variables[key].is_matrix
            parts[name] = array if square else as_vector(array, repr(key))
    reading.doubts += [
        f"took {name} from {key!r}, which may mean something else; "
        f"rename it {name!r} if it is meant, and otherwise leave it out of the file"
        for name, key in reading.taken.items()
        if name in parts and is_doubtful(key, name, reading.taken, variables)
    ]
    return parts


def problem_in(
    source: Source, kind: str, hints: Hints, given: Collection[str] = ()
) -> tuple[dict[str, Any], Reading]:
    """The matrix, and the other parts that the file holds, except those `given` elsewhere."""
    matrix, *others = PARTS[kind]
    with opened(source) as (contents, reading):
        if isinstance(contents, str):
            return {matrix: from_text(contents, hints._replace(square=True), reading)}, reading
        key, scope = choose_matrix(contents, matrix, others[0])
        if key != matrix and matrix in contents and not contents[matrix].fields:
            # A number or a word is plainly something else; a table or an oblong may not be.
            unfit = contents[matrix]
            plain = unfit.is_vector or unfit.other.endswith(("char", "string"))
            _pass_over(matrix, unfit, matrix, reading, warn=not plain)
        array = two_dimensional(take(scope, key, matrix, reading))
        wanted = [name for name in others if name not in given]
        parts = _other_parts(companions(contents, scope, key), wanted, array.shape[0], reading)
        return {matrix: array, **parts}, reading
