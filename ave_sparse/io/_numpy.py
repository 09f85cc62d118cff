"""NumPy's .npy and .npz, and the .npz of ``scipy.sparse.save_npz``."""

from __future__ import annotations

from typing import IO, Any
from zipfile import ZipFile

from numpy.lib import format as npy
from scipy import sparse

from ._foreign import UNPACK
from ._limits import parsing, require_size
from ._variables import PICKLED, Variable, Variables, not_numbers

_SPARSE_PARTS = "format shape data indices indptr row col coords offsets _is_array"


def npy_variable(stream: IO[bytes], name: str = "") -> Variable:
    with parsing("NumPy"):
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)

    def load() -> Any:
        require_size(shape)
        with parsing("NumPy"):
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    if dtype.kind in "fiubc":
        return Variable(name, shape, load)
    return not_numbers(name, PICKLED if dtype.hasobject else "text or records")


def npz_variables(stream: IO[bytes]) -> Variables:
    with parsing(".npz"):
        archive = ZipFile(stream)
        members = archive.namelist()
        variables = [
            npy_variable(archive.open(member), member[:-4])
            for member in members
            if member.endswith(".npy") and not member.startswith("__MACOSX/")
        ]
        if {"format.npy", "shape.npy", "data.npy"} <= set(members):
            stream.seek(0)
            matrix = sparse.load_npz(stream)
            variables = [v for v in variables if v.key not in _SPARSE_PARTS.split()]
            variables.append(Variable("", matrix.shape, lambda: matrix))
    if {"[Content_Types].xml", "content.xml"} & set(members):
        raise ValueError("it is an Excel or OpenDocument file; save the spreadsheet as CSV")
    if not variables:
        raise ValueError(f"it is a zip archive with no NumPy arrays; {UNPACK}")
    return variables
