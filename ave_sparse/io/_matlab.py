"""MATLAB's .mat: by SciPy up to version 7, and by h5py for version 7.3."""

from __future__ import annotations

import struct
import zlib
from contextlib import ExitStack
from functools import partial
from io import BytesIO
from itertools import repeat
from typing import IO, Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.io import loadmat, matlab, whosmat

from ._limits import (
    MOST_BYTES,
    MOST_COMPRESSION,
    Variable,
    Variables,
    parsing,
    require_room,
    require_shape,
)

_NOT_NUMBERS = ("cell", "struct", "char", "object", "function", "function_handle", "opaque")
_COMPRESSED, _SPARSE_CLASS, _COMPLEX_FLAG = 15, 5, 0x800
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)


class _Element(NamedTuple):
    """Where a version 5 file keeps one variable."""

    start: int
    length: int
    compressed: bool
    order: str


def _elements(stream: IO[bytes], size: int) -> list[_Element]:
    stream.seek(126)
    order, elements = "<" if stream.read(2) == b"IM" else ">", []
    while len(tag := stream.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        elements.append(_Element(stream.tell() - 8, length + 8, kind == _COMPRESSED, order))
        if stream.seek(length, 1) > size + 7:
            raise ValueError(f"its header claims {length} bytes, more than the file can hold")
    return elements


def _isolated(stream: IO[bytes], element: _Element) -> IO[bytes]:
    """A file of this variable alone, with its tags checked: SciPy crashes on an unknown one."""
    stream.seek(0)
    header, _, data = stream.read(128), stream.seek(element.start), stream.read(element.length)
    if element.compressed:
        data = zlib.decompressobj().decompress(data[8:], MOST_BYTES)
    (flags,), position = struct.unpack_from(f"{element.order}I", data, 16), 24
    if flags & _COMPLEX_FLAG:
        raise ValueError("it is complex; only real problems are supported")
    # After the flags come the sizes, the name, and one array of numbers or a sparse matrix's three.
    for part in range(5 if flags & 0xFF == _SPARSE_CLASS else 3):
        kind, length = struct.unpack_from(f"{element.order}II", data, position)
        position += 8 if kind >> 16 else 8 + -(-length // 8) * 8
        if (part > 1 and kind & 0xFFFF not in _NUMBER_TYPES) or position > len(data) + 7:
            raise ValueError("it is not a sound MATLAB file: a variable is damaged or cut short")
    return BytesIO(header + data)


def _load(
    stream: IO[bytes],
    size: int,
    element: _Element | None,
    name: str,
    shape: tuple[int, ...],
    kind: str,
) -> Any:
    if kind in _NOT_NUMBERS:
        raise ValueError(f"variable {name!r} is a MATLAB {kind}, not an array of numbers")
    require_shape(shape)
    room = size * (MOST_COMPRESSION if element and element.compressed else 1)
    # MATLAB may store a number in one byte. A sparse matrix stores at least its column starts.
    require_room(shape[-1:] if kind in ("sparse", "logical") else shape, 1, room)
    with parsing("MATLAB"):
        stream.seek(0)
        source = _isolated(stream, element) if element else stream
        array = loadmat(source, variable_names=[name], spmatrix=False)[name]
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
            elements = _elements(stream, size) if version else repeat(None)
            stream.seek(0)
            return {
                facts[0]: Variable(facts[1], partial(_load, stream, size, element, *facts))
                for facts, element in zip(whosmat(stream), elements, strict=False)
            }
    return _hdf5_variables(stream, size, stack)
