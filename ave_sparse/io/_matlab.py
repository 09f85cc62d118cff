"""MATLAB's .mat up to version 7, by SciPy."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat, whosmat

from ._limits import parsing, require_size
from ._variables import Variable, Variables, not_numbers

_NOT_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def _load(stream: IO[bytes], name: str, dense_shape: tuple[int, ...] = ()) -> Any:
    require_size(dense_shape)
    with parsing("MATLAB"):
        value = loadmat(stream, variable_names=[name], spmatrix=False)[name]
        if isinstance(value, str):  # SciPy returns the message of an error that it met.
            raise OSError(value)
    return value


def _fields(stream: IO[bytes], name: str) -> Variables:
    struct = _load(stream, name)
    fields = []
    for field in struct.dtype.names or ():
        key = f"{name}.{field}"
        value = struct[field].item()
        if value.dtype.kind in "fiubc":
            fields.append(Variable(key, value.shape, value.copy))
        else:
            fields.append(not_numbers(key, "a MATLAB char, cell, struct or object"))
    return fields


def _listed(stream: IO[bytes]) -> Iterator[Variable]:
    for name, shape, kind in whosmat(stream):
        if kind in _NOT_NUMBERS:
            is_one_struct = kind == "struct" and shape == (1, 1)
            fields = partial(_fields, stream, name) if is_one_struct else None
            yield not_numbers(name, f"a MATLAB {kind}", fields)
        else:
            dense_shape = () if kind in ("sparse", "logical") else shape
            yield Variable(name, shape, partial(_load, stream, name, dense_shape))


def matlab_variables(stream: IO[bytes]) -> Variables:
    """The file's variables. They are listed one at a time, as ``whosmat`` fails on an object."""
    with parsing("MATLAB"):
        if matfile_version(stream)[0] == 0:
            return list(_listed(stream))
        variables: Variables = []
        for name, alone in varmats_from_mat(stream):
            try:
                if name:  # The bytes of every object are kept in an array with no name.
                    variables += _listed(alone)
            except TypeError:
                # Before SciPy 1.18, an object is called None, and its first field has its name.
                key = _load(alone, name).item()[0].decode() if name == "None" else name
                variables.append(not_numbers(key, "a MATLAB string, table or other object"))
        return variables
