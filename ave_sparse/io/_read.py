"""Reading one array, with a record of how the file was understood."""

from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._choose import choose_array
from ._contents import Source, opened
from ._limits import checked_array, require_shape, require_size
from ._market import read_market
from ._reading import Hints, Reading
from ._table import read_table
from ._triplets import matrix_from_table
from ._variables import Variable

#: What each of these names stands for, so that one is not taken for another in silence.
_ROLES = {"q": "q", "b": "q", "lb": "lb", "ub": "ub"}


def as_vector(array: Any, label: str = "it") -> Vector:
    """Flatten a row or a column."""
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        shape = " x ".join(map(str, array.shape))
        raise ValueError(f"{label} holds a {shape} matrix where one row or one column is needed")
    return np.ravel(array.toarray() if sparse.issparse(array) else array)


def take(variable: Variable, name: str, reading: Reading) -> Any:
    """Load the variable's values, in two dimensions, if they are within the limits."""
    if variable.key:
        reading.taken[name] = variable.key
    if len(variable.shape) > 2:
        raise ValueError(f"it holds an array of {len(variable.shape)} dimensions")
    require_shape(variable.shape)
    if not variable.is_sparse:
        require_size(variable.shape)
    array = checked_array(variable.load(), variable.key)
    # The transpose of an oblong is refused for its shape, and a symmetric matrix is its own.
    is_square = array.shape == array.shape[::-1]
    if variable.may_be_transposed and is_square and (array != array.T).any():
        reading.notes.append(
            f"{variable.key!r} is not symmetric, and was read by rows, as h5py writes it; "
            "if Fortran, Julia or R wrote it, save its transpose"
        )
    return array if array.ndim == 2 else array.reshape(-1, 1)


def from_text(text: str, hints: Hints, reading: Reading) -> Any:
    """Read Matrix Market, or else a table."""
    array = read_market(text, hints.decimal)
    if array is not None:
        return array if array.ndim == 2 else array.reshape(-1, 1)
    table = read_table(text, hints, reading)
    return table if hints.vector else matrix_from_table(table, hints, reading)


def array_in(source: Source, name: str, hints: Hints) -> tuple[Any, Reading]:
    """Read the matrix or the vector that `hints` describes."""
    with opened(source) as (contents, reading):
        if isinstance(contents, str):
            array = from_text(contents, hints, reading)
        else:
            variable = choose_array(contents, name, hints.vector, hints.size)
            array = take(variable, name, reading)
            roles = {_ROLES.get(name), _ROLES.get(variable.name)} - {None}
            if len(roles) > 1 and len(contents) > 1:
                reading.doubts.append(f"it has no {name!r}, so took {name} from {variable.key!r}")
        if hints.vector:
            array = as_vector(array)
            if hints.size not in (None, len(array)):
                raise ValueError(
                    f"it holds {len(array)} values, but {hints.size} are needed{reading.heading}"
                )
    return array, reading
