"""MATLAB's .mat: by SciPy up to version 7, and by h5py for version 7.3."""

from __future__ import annotations

import struct
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, matlab, whosmat

from ._limits import MOST_COMPRESSION, Variable, Variables, parsing, require_room, require_shape

_NOT_NUMBERS = ("cell", "struct", "char", "object", "function", "function_handle", "opaque")
_COMPRESSED = 15


def _room(stream: IO[bytes], size: int) -> int:
    """The most bytes that a version 5 file can unpack to, having checked its outer lengths."""
    stream.seek(126)
    order, room = "<" if stream.read(2) == b"IM" else ">", 0
    while len(tag := stream.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        if stream.seek(length, 1) > size + 7:
            raise ValueError(f"its header claims {length} bytes, more than the file can hold")
        room += length * (MOST_COMPRESSION if kind == _COMPRESSED else 1)
    return room


def _load(stream: IO[bytes], name: str, shape: tuple[int, ...], kind: str, room: int) -> Any:
    if kind in _NOT_NUMBERS:
        raise ValueError(f"variable {name!r} is a MATLAB {kind}, not an array of numbers")
    require_shape(shape)
    # MATLAB may store a number in one byte. A sparse matrix stores at least its column starts.
    require_room(shape[-1:] if kind in ("sparse", "logical") else shape, 1, room)
    with parsing("MATLAB"):
        stream.seek(0)
        array = loadmat(stream, variable_names=[name], spmatrix=False)[name]
        if isinstance(array, str):  # SciPy returns the message of an error that it met.
            raise OSError(array)
    return array


def _read_dataset(dataset: Any, room: int) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("it refers to data in other files, which are not read")
    if dataset.dtype.names == ("real", "imag"):
        raise ValueError("it is complex; only real problems are supported")
    require_room(dataset.shape, dataset.dtype.itemsize, room)
    return dataset[()]


def _hdf5_shape(node: Any) -> tuple[int, ...]:
    if "MATLAB_sparse" in node.attrs:
        return int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
    return (0, 0) if node.attrs.get("MATLAB_empty") else tuple(getattr(node, "shape", ()))[::-1]


def _load_hdf5(node: Any, name: str, room: int) -> Any:
    with parsing("MATLAB 7.3"):
        shape, kind = _hdf5_shape(node), np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        if kind in _NOT_NUMBERS:
            raise ValueError(f"variable {name!r} is a MATLAB {kind}, not an array of numbers")
        require_shape(shape)
        if "MATLAB_sparse" not in node.attrs:
            return np.zeros(shape) if 0 in shape else np.transpose(_read_dataset(node, room))
        if "data" not in node:
            return sparse.coo_array(shape)
        data, rows, starts = (_read_dataset(node[part], room) for part in ("data", "ir", "jc"))
        return sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)


def _hdf5_variables(stream: IO[bytes], size: int, stack: ExitStack) -> Variables:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is a version 7.3 .mat file; install h5py, or write it in MATLAB with "
            "save('problem.mat', '-v7')"
        ) from None
    with parsing("MATLAB 7.3"):
        file, room = stack.enter_context(h5py.File(stream, "r")), size * MOST_COMPRESSION
        return {
            name: Variable(_hdf5_shape(file[name]), partial(_load_hdf5, file[name], name, room))
            for name in file
            if not name.startswith("#") and isinstance(file.get(name, getlink=True), h5py.HardLink)
        }


def matlab_variables(stream: IO[bytes], size: int, stack: ExitStack) -> Variables:
    with parsing("MATLAB"):
        version = 2 if stream.read(4) == b"\x89HDF" else matlab.matfile_version(stream)[0]
        if version < 2:
            room = _room(stream, size) if version else size
            stream.seek(0)
            return {
                name: Variable(shape, partial(_load, stream, name, shape, kind, room))
                for name, shape, kind in whosmat(stream)
            }
    return _hdf5_variables(stream, size, stack)
