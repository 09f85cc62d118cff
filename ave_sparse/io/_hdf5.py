"""HDF5, by h5py: MATLAB's version 7.3, which stores each array transposed, and plain files."""

from __future__ import annotations

import re
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np
from scipy import sparse

from ._limits import MOST_COMPRESSION, parsing, require_room, require_shape
from ._variables import Variable, Variables, not_numbers

_NUMBER_CLASS = re.compile(r"|double|single|logical|u?int\d+")


def _read(dataset: Any, room: int) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("it refers to data in other files, which are not read")
    if dataset.dtype.names == ("real", "imag"):
        raise ValueError("it is complex; only real problems are supported")
    require_room(dataset.shape, dataset.dtype.itemsize, room)
    return np.asarray(dataset[()])


def _dense(dataset: Any, transposed: bool, room: int) -> Any:
    with parsing("HDF5"):
        require_shape(dataset.shape)
        array = _read(dataset, room)
    return array.T if transposed else array


def _sparse(group: Any, shape: tuple[int, int], room: int) -> Any:
    with parsing("HDF5"):
        require_shape(shape)
        if "data" not in group:
            return sparse.coo_array(shape)
        data, rows, starts = (_read(group[part], room) for part in ("data", "ir", "jc"))
        return sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)


def _variable(node: Any, name: str, by_matlab: bool, room: int) -> Variable:
    kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
    is_group = not hasattr(node, "dtype")
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        raise ValueError("it is in Octave's HDF5 format; write it with save('-v7', ...)")
    if kind == "struct" and is_group:
        fields = partial(_members, node, f"{name}.", True, room)
        return not_numbers(name, "a MATLAB struct", fields)
    if not _NUMBER_CLASS.fullmatch(kind) or "MATLAB_object_decode" in node.attrs:
        return not_numbers(name, f"a MATLAB {kind or 'object'}")
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return Variable(shape, partial(_sparse, node, shape, room))
    if is_group:
        return not_numbers(name, "an HDF5 group")
    if node.attrs.get("MATLAB_empty") or node.shape is None:
        return Variable((0, 0), partial(np.zeros, (0, 0)))
    if node.dtype.kind not in "fiubc" and node.dtype.names != ("real", "imag"):
        return not_numbers(name, "HDF5 text, records or references")
    transposed = by_matlab or bool(kind)
    return Variable(node.shape[:: -1 if transposed else 1], partial(_dense, node, transposed, room))


def _members(group: Any, prefix: str, by_matlab: bool, room: int) -> Variables:
    import h5py

    with parsing("HDF5"):
        return {
            prefix + name: _variable(group[name], prefix + name, by_matlab, room)
            for name in group
            if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
        }


def hdf5_variables(stream: IO[bytes], size: int, stack: ExitStack, by_matlab: bool) -> Variables:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is an HDF5 or version 7.3 .mat file; install h5py, or write it in MATLAB with "
            "save('problem.mat', '-v7')"
        ) from None
    with parsing("HDF5"):
        file = stack.enter_context(h5py.File(stream, "r"))
    return _members(file, "", by_matlab, size * MOST_COMPRESSION)
