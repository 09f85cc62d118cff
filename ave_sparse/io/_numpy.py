"""NumPy's .npy and .npz, and the .npz of ``scipy.sparse.save_npz``."""

from io import BytesIO
from typing import IO, Any
from zipfile import ZipFile

from numpy.lib import format as npy
from scipy import sparse

from ._foreign import UNPACK
from ._limits import require_size
from ._variables import PICKLED, Variable, Variables, not_numbers

_SPARSE_PARTS = "format shape data indices indptr row col coords offsets _is_array"


def npy_variable(stream: IO[bytes], name: str = "") -> Variable:
    """Describe the array from its header."""
    # NumPy would read as long a header as the file claims.
    head = BytesIO(stream.read(2**16))
    is_old = npy.read_magic(head) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(head)

    def load() -> Any:
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)

    if dtype.kind in "fiubc":
        return Variable(name, shape, load)
    return not_numbers(name, PICKLED if dtype.hasobject else "text or records")


def npz_variables(stream: IO[bytes]) -> Variables:
    """List the archive's arrays. The parts of a sparse matrix count as one, with no name."""
    archive = ZipFile(stream)
    members = archive.namelist()
    if {"[Content_Types].xml", "content.xml"} & set(members):
        raise ValueError("it is an Excel or OpenDocument file; save the spreadsheet as CSV")
    variables = [
        npy_variable(archive.open(member), member[:-4])
        for member in members
        if member.endswith(".npy") and not member.startswith("__MACOSX/")
    ]
    if not variables:
        raise ValueError(f"it is a zip archive with no NumPy arrays; {UNPACK}")
    if not {"format.npy", "shape.npy", "data.npy"} <= set(members):
        return variables
    for variable in variables:
        require_size(variable.shape)
    stream.seek(0)
    matrix = sparse.load_npz(stream)
    others = [v for v in variables if v.key not in _SPARSE_PARTS.split()]
    return [*others, Variable("", matrix.shape, lambda: matrix, is_sparse=True)]
