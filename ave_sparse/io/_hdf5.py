"""HDF5, by h5py: MATLAB's version 7.3, which stores each array transposed, and plain files."""

import re
from functools import partial
from typing import IO, Any

import numpy as np
from scipy import sparse

from ._limits import require_size
from ._variables import Variable, Variables, not_numbers

# HDF5's H5L_TYPE_HARD, the link by which an object has its own name.
_HARD_LINK = 0
_NUMBER_CLASS = re.compile(r"|double|single|logical|u?int\d+")


def _read(dataset: Any, transposed: bool = False) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("it refers to data in other files, which are not read")
    if dataset.dtype.names:
        raise ValueError("it is complex; only real problems are supported")
    require_size(dataset.shape)
    try:
        array = np.asarray(dataset[()])
    except OSError as error:
        raise ValueError(
            f"{dataset.name!r} is damaged, or is packed with an HDF5 filter that is not installed; "
            f"write it with gzip compression, or with none ({error})"
        ) from None
    return array.T if transposed else array


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    if "data" not in group:
        return sparse.coo_array(shape)
    parts = tuple(_read(group[name]) for name in ("data", "ir", "jc"))
    return sparse.csc_array(parts, shape=shape)


def _variable(node: Any, name: str, by_matlab: bool) -> Variable:
    kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        raise ValueError("it is in Octave's HDF5 format; write it with save('-v7', ...)")
    if kind == "struct":
        return not_numbers(name, "a MATLAB struct", partial(_members, node, f"{name}.", True))
    if not _NUMBER_CLASS.fullmatch(kind) or "MATLAB_object_decode" in node.attrs:
        return not_numbers(name, f"a MATLAB {kind or 'object'}")
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return Variable(name, shape, partial(_sparse, node, shape), is_sparse=True)
    if not hasattr(node, "shape"):
        return not_numbers(name, "an HDF5 group or type")._replace(group=node)
    if node.attrs.get("MATLAB_empty") or node.shape is None:
        return Variable(name, (0, 0), partial(np.zeros, (0, 0)))
    if node.dtype.kind not in "fiubc" and node.dtype.names != ("real", "imag"):
        return not_numbers(name, "HDF5 text, records or references")
    transposed = by_matlab or bool(kind)
    shape = node.shape[::-1] if transposed else node.shape
    return Variable(name, shape, partial(_read, node, transposed), may_be_transposed=not transposed)


def _member(group: Any, name: bytes, prefix: str, by_matlab: bool) -> Variable:
    # HDF5 does not enforce an encoding. Escapes keep apart the names that are not UTF-8.
    key = prefix + name.decode("utf-8", "backslashreplace")
    try:
        node = group[name]
        if node.id.fileno != group.id.fileno:
            raise KeyError(name)
        variable = _variable(node, key, by_matlab)
    except (KeyError, RuntimeError):  # The second is for a circle of links.
        return not_numbers(key, "an HDF5 link that leads nowhere, or to another file")
    except TypeError:
        return not_numbers(key, "of an HDF5 type that NumPy lacks")
    return variable._replace(is_link=group.id.links.get_info(name).type != _HARD_LINK)


def _members(group: Any, prefix: str, by_matlab: bool) -> Variables:
    return [_member(group, name, prefix, by_matlab) for name in group.id if name[:1] != b"#"]


def hdf5_variables(stream: IO[bytes], by_matlab: bool) -> Variables:
    """List the file's variables. Given a stream and no path, HDF5 can open no other file."""
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is an HDF5 or version 7.3 .mat file; install h5py, or write it in MATLAB with "
            "save('problem.mat', '-v7')"
        ) from None
    return _members(h5py.File(stream, "r"), "", by_matlab)
