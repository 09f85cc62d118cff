"""NumPy's .npy and .npz, and the .npz of ``scipy.sparse.save_npz``."""

from __future__ import annotations

import zipfile
from contextlib import ExitStack
from typing import IO, Any

from numpy.lib import format as npy
from scipy import sparse

from ._foreign import UNPACK
from ._limits import MOST_COMPRESSION, parsing, require_room, require_shape
from ._variables import PICKLED, Variable, Variables

_SPARSE_PARTS = ("format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets")


def npy_variable(stream: IO[bytes], room: float) -> Variable:
    with parsing("NumPy"):
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        room -= stream.tell()

    def load() -> Any:
        if dtype.hasobject:
            raise ValueError(
                "it holds pickled Python objects, which are never read; save a sparse matrix with "
                "scipy.sparse.save_npz or scipy.io.savemat"
            )
        require_room(shape, dtype.itemsize, room)
        with parsing("NumPy"):
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    if dtype.hasobject:
        return Variable((), load, PICKLED)
    return Variable(shape, load, "" if dtype.kind in "fiubc" else "text or records")


def _sparse_variable(parts: Variables) -> Variable:
    with parsing("sparse .npz"):
        shape = tuple(int(size) for size in parts["shape"].load())
    require_shape(shape)

    def load() -> Any:
        with parsing("sparse .npz"):
            arrays = {name: part.load() for name, part in parts.items()}
            kind = str(arrays["format"].astype(str))
            if kind == "coo":
                index = [arrays.get("coords", (arrays.get("row"), arrays.get("col")))]
            else:
                names = ["offsets"] if kind == "dia" else ["indices", "indptr"]
                index = [arrays[name] for name in names]
            if kind not in ("coo", "csr", "csc", "bsr", "dia"):
                raise ValueError(f"its sparse format {kind!r} is unknown")
            return getattr(sparse, f"{kind}_array")((arrays["data"], *index), shape=shape)

    return Variable(shape, load)


def npz_variables(stream: IO[bytes], stack: ExitStack) -> Variables:
    variables = {}
    with parsing(".npz"):
        size = stream.seek(0, 2)
        archive = stack.enter_context(zipfile.ZipFile(stream))
        for member in archive.infolist():
            if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/"):
                packed = member.compress_type != zipfile.ZIP_STORED
                room = min(member.file_size, size * (MOST_COMPRESSION if packed else 1))
                file = stack.enter_context(archive.open(member))
                variables[member.filename[:-4]] = npy_variable(file, room)
    if not variables:
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise ValueError("it is an Excel or OpenDocument file; save the spreadsheet as CSV")
        raise ValueError(f"it is a zip archive with no NumPy arrays; {UNPACK}")
    if {"format", "shape", "data"} <= variables.keys():
        variables.pop("_is_array", None)
        parts = {name: variables.pop(name) for name in _SPARSE_PARTS if name in variables}
        variables[""] = _sparse_variable(parts)
    return variables
