"""HDF5, by h5py: MATLAB's version 7.3, which stores each array transposed, and plain files."""

from __future__ import annotations

import math
import re
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np
from scipy import sparse

from ._hdf5_links import follow, is_link, link_name
from ._limits import parsing, require_shape, require_size
from ._variables import Variable, Variables, not_numbers

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NUMBER_CLASS = re.compile(r"|double|single|logical|u?int\d+")
# HDF5 takes some kilobytes for each chunk that one read touches, whether it was written or not.
_CHUNKS_AT_ONCE = 1024


def has_user_block(stream: IO[bytes], size: int) -> bool:
    """Whether HDF5 begins after a block of other bytes, whose size is 512, 1024 and so on."""
    found = False
    for power in range(9, size.bit_length()):
        stream.seek(2**power)
        found = found or stream.read(len(_SIGNATURE)) == _SIGNATURE
    stream.seek(0)
    return found


def _require_readable(dataset: Any) -> None:
    if dataset.external or dataset.is_virtual:
        raise ValueError("it refers to data in other files, which are not read")
    if dataset.dtype.names == ("real", "imag"):
        raise ValueError("it is complex; only real problems are supported")
    # The file's size bounds nothing: what was never written takes no room, and a filter may pack
    # by any ratio. A chunk is unpacked whole, and may be larger than its dataset.
    for shape in dataset.shape, dataset.chunks or ():
        require_size(shape, dataset.dtype.itemsize)


def _require_filters(dataset: Any) -> None:
    from h5py import h5z

    settings = dataset.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5z.filter_avail(code):
            raise ValueError(
                f"it is packed with HDF5 filter {code}, which is not installed; "
                "write it with gzip compression, or with none"
            )


def _in_bands(dataset: Any) -> Any:
    # With no fill time, HDF5 leaves alone what was never written.
    array = np.zeros(dataset.shape, dataset.dtype)
    counts = [-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)]
    rows = dataset.chunks[0] * max(_CHUNKS_AT_ONCE // math.prod(counts[1:]), 1)
    for start in range(0, len(array), rows):
        band = np.s_[start : min(start + rows, len(array))]
        dataset.read_direct(array, band, band)
    return array


def _read(*datasets: Any) -> list[Any]:
    for dataset in datasets:
        _require_readable(dataset)
    try:
        return [_in_bands(d) if d.chunks and d.size else np.asarray(d[()]) for d in datasets]
    except OSError:
        # Only a failure shows that a filter is needed: the writer may have skipped it.
        for dataset in datasets:
            _require_filters(dataset)
        raise


def _dense(dataset: Any, transposed: bool) -> Any:
    with parsing("HDF5"):
        require_shape(dataset.shape)
        (array,) = _read(dataset)
    return array.T if transposed else array


def _part(group: Any, name: bytes) -> Any:
    if isinstance(node := follow(group, name), str):
        raise ValueError(f"a sparse matrix's {link_name(name)!r} is missing from the file")
    return node


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    with parsing("HDF5"):
        require_shape(shape)
        if not group.id.links.exists(b"data"):
            return sparse.coo_array(shape)
        data, rows, starts = _read(*(_part(group, name) for name in (b"data", b"ir", b"jc")))
        return sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)


def _holds_numbers(dataset: Any) -> bool:
    try:
        return bool(dataset.dtype.kind in "fiubc" or dataset.dtype.names == ("real", "imag"))
    except (TypeError, ValueError):  # NumPy has no match for some of HDF5's types.
        return False


def _variable(node: Any, name: str, by_matlab: bool) -> Variable:
    import h5py

    if isinstance(node, str):
        return not_numbers(name, node)
    if isinstance(node, h5py.Datatype):
        return not_numbers(name, "an HDF5 type")
    kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
    is_group = isinstance(node, h5py.Group)
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        raise ValueError("it is in Octave's HDF5 format; write it with save('-v7', ...)")
    if kind == "struct" and is_group:
        fields = partial(_members, node, f"{name}.", True)
        return not_numbers(name, "a MATLAB struct", fields)
    if not _NUMBER_CLASS.fullmatch(kind) or "MATLAB_object_decode" in node.attrs:
        return not_numbers(name, f"a MATLAB {kind or 'object'}")
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(_part(node, b"jc")) - 1
        return Variable(shape, partial(_sparse, node, shape))
    if is_group:
        members = partial(_members, node, f"{name}/", by_matlab)
        return not_numbers(name, "an HDF5 group")._replace(members=members)
    if node.attrs.get("MATLAB_empty") or node.shape is None:
        return Variable((0, 0), partial(np.zeros, (0, 0)))
    if not _holds_numbers(node):
        return not_numbers(name, "HDF5 text, records or references")
    transposed = by_matlab or bool(kind)
    shape = node.shape[:: -1 if transposed else 1]
    return Variable(shape, partial(_dense, node, transposed), may_be_transposed=not transposed)


def _members(group: Any, prefix: str, by_matlab: bool) -> Variables:
    members = {}
    with parsing("HDF5"):
        for name in group.id:
            if not name.startswith(b"#"):
                key = prefix + link_name(name)
                variable = _variable(follow(group, name), key, by_matlab)
                members[key] = variable._replace(is_link=is_link(group, name))
    return members


def hdf5_variables(stream: IO[bytes], stack: ExitStack, by_matlab: bool) -> Variables:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is an HDF5 or version 7.3 .mat file; install h5py, or write it in MATLAB with "
            "save('problem.mat', '-v7')"
        ) from None
    with parsing("HDF5"):
        file = stack.enter_context(h5py.File(stream, "r"))
    return _members(file, "", by_matlab)
