"""Reading problems from files, and writing solutions.

Matrix Market, NumPy's ``.npy`` and ``.npz``, MATLAB's ``.mat``, and text or CSV are told apart by
their contents. Text may be gzipped. A file that is damaged, ambiguous or too large gives a
``ValueError`` that names it and the cause. Nothing is ever unpickled.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks.arrays import Vector, real_array
from ._contents import Variables, open_file
from ._limits import checked_array
from ._market import read_market
from ._table import Hints, read_table
from ._triplets import matrix_from_table
from ._write import encoder, write_whole

__all__ = ["read_matrix", "read_problem", "read_vector", "write_vector"]

_ALIASES = {
    "lb": ("lb", "l", "lo", "lower"),
    "ub": ("ub", "u", "hi", "upper"),
    "x0": ("x0", "z0"),
}
_NAMES = {"ave": ("A", "b", "B", "x0"), "lcp": ("M", "q", "lb", "ub", "x0")}


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _choice(value: str | None, name: str, allowed: tuple[str, ...]) -> None:
    if value is not None and value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")


def _find(variables: Variables, name: str) -> str | None:
    """The variable that goes by this name. Case matters only between b and B."""
    if name in variables:
        return name
    spellings = () if name in ("b", "B") else _ALIASES.get(name, (name.lower(),))
    found = [key for key in variables if key.lower() in spellings]
    if len(found) > 1:
        raise ValueError(f"both {found[0]!r} and {found[1]!r} could be {name}; keep one of them")
    return found[0] if found else None


def _pick(variables: Variables, name: str | None, vector: bool) -> Any:
    """The variable of this name, or else the only one of the right shape."""
    key = None if name is None else _find(variables, name)
    if key is None:
        fitting = [k for k, v in variables.items() if (sum(s > 1 for s in v.shape) < 2) == vector]
        if len(fitting) != 1 and len(variables) != 1:
            kind, held = "vector" if vector else "matrix", ", ".join(map(repr, variables))
            wanted = "" if name is None else f"no variable {name!r}, and "
            raise ValueError(f"it has {wanted}no single {kind}; it holds {held or 'nothing'}")
        key = (fitting or list(variables))[0]
    return checked_array(variables[key].load(), key)


def _as_vector(array: Any, label: str = "it") -> Vector:
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        shape = " x ".join(map(str, array.shape))
        raise ValueError(f"{label} holds a {shape} matrix where one row or one column is needed")
    return np.ravel(array.toarray() if sparse.issparse(array) else array)


def _read(contents: str | Variables, name: str | None, hints: Hints) -> Any:
    if not isinstance(contents, str):
        array = _pick(contents, name, hints.vector)
    elif (array := read_market(contents, hints.decimal)) is None:
        table = read_table(contents, hints)
        array = table if hints.vector else matrix_from_table(table, hints.layout)
    if array.ndim > 2:
        raise ValueError(f"it holds an array of {array.ndim} dimensions")
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _hints(decimal: str | None, layout: str | None = None, **known: Any) -> Hints:
    _choice(decimal, "decimal", ("point", "comma"))
    _choice(layout, "layout", ("dense", "triplets"))
    return Hints(decimal, layout=layout, **known)


def read_matrix(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    layout: str | None = None,
    decimal: str | None = None,
) -> Any:
    """Read a real matrix.

    Parameters
    ----------
    path : str or path
        The file.
    name : str, optional
        The variable to take from a ``.mat`` or ``.npz`` file, if it holds several matrices.
    layout : {'dense', 'triplets'}, optional
        Whether a text file holds the rows of the matrix, or MATLAB's ``i j value`` lines.
    decimal : {'point', 'comma'}, optional
        The decimal mark of a text file. Like `layout`, it is needed only where that is ambiguous.

    Returns
    -------
    scipy.sparse.sparray or numpy.ndarray
        Sparse if the file is. The values are float64.
    """
    hints = _hints(decimal, layout)
    with _naming(path), open_file(Path(path)) as contents:
        return _read(contents, name, hints)


def read_vector(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    size: int | None = None,
    decimal: str | None = None,
) -> Vector:
    """Read a real vector, stored as a row or as a column.

    Parameters
    ----------
    path, name, decimal
        As for `read_matrix`.
    size : int, optional
        The length that it must have. This also settles whether ``1,5`` is one number or two.

    Returns
    -------
    numpy.ndarray
        Of shape ``(n,)``.
    """
    hints = _hints(decimal, vector=True, size=size)
    with _naming(path), open_file(Path(path)) as contents:
        vector = _as_vector(_read(contents, name, hints))
        if size is not None and len(vector) != size:
            raise ValueError(f"it holds {len(vector)} values, but {size} are needed")
    return vector


def read_problem(
    path: str | os.PathLike[str],
    kind: str,
    *,
    layout: str | None = None,
    decimal: str | None = None,
) -> dict[str, Any]:
    """Read a matrix, and whatever other parts of a problem a ``.mat`` or ``.npz`` file holds.

    Parameters
    ----------
    path : str or path
        The file.
    kind : {'ave', 'lcp'}
        An AVE has ``A``, ``b``, ``B`` and ``x0``. An LCP has ``M``, ``q``, ``lb``, ``ub`` and
        ``x0``.
    layout, decimal
        As for `read_matrix`.

    Returns
    -------
    dict
        The matrix, and those other parts that are present, under these names.
    """
    _choice(kind or "", "kind", tuple(_NAMES))
    (first, *others), hints = _NAMES[kind], _hints(decimal, layout)
    with _naming(path), open_file(Path(path)) as contents:
        parts = {first: _read(contents, first, hints)}
        variables = {} if isinstance(contents, str) else contents
        for name in others:
            if (key := _find(variables, name)) is not None:
                array = checked_array(variables[key].load(), key)
                # MATLAB's [] means "none". For lb that could be 0 or no bound, so it is kept.
                if 0 not in array.shape or name in ("b", "q", "lb"):
                    square = name == "B" and array.ndim == 2 and min(array.shape) > 1
                    parts[name] = array if square else _as_vector(array, repr(key))
    return parts


def write_vector(path: str | os.PathLike[str], x: ArrayLike) -> None:
    """Write a vector at full precision, in the format that the suffix names.

    The file is written whole or not at all.

    Parameters
    ----------
    path : str or path
        It ends in ``.npy``, ``.npz``, ``.mat``, ``.mtx``, ``.csv``, ``.tsv``, ``.txt`` or ``.dat``.
        The text formats may add ``.gz``. In ``.npz`` and ``.mat``, the variable is ``x``.
    x : array_like
        The vector.
    """
    write_whole({Path(path): encoder(Path(path))(_as_vector(real_array(x, "x"), "x"))})
