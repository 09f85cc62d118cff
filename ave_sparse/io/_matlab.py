"""MATLAB's .mat up to version 7, whose layout is in MathWorks' "MAT-File Format".

SciPy reads the numbers, and is given one array at a time, with its tags checked. Left to itself it
crashes on a wrong tag, fills whatever cell a header claims, and cannot list a file with an object.
"""

import math
import zlib
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from struct import pack, unpack_from
from typing import IO, Any, NamedTuple

import numpy as np
from scipy.io.matlab import loadmat, matfile_version, whosmat

from ._limits import MOST_BYTES
from ._variables import Variable, Variables, not_numbers

_COMPRESSED = 15
# The types of parts that hold numbers, or a name in UTF-8.
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_OPAQUE = "string, table or other object"
_CLASSES = {1: "cell", 2: "struct", 4: "char", 5: "sparse", 17: _OPAQUE}
_CLASSES |= dict.fromkeys(range(6, 16), "dense")


class _Part(NamedTuple):
    """A tagged run of bytes. An array is a part, whose contents are more parts."""

    type: int
    contents: memoryview

    def unpacked(self, most: int) -> memoryview:
        """Give the contents. If they are compressed, stop short of `most` bytes."""
        if self.type != _COMPRESSED:
            return self.contents
        return memoryview(zlib.decompressobj().decompress(self.contents, most))[8:]


def _parts(data: memoryview, order: str) -> Iterator[_Part]:
    while len(data) >= 8:
        kind, length = unpack_from(f"{order}II", data)
        if kind >> 16:  # Up to four bytes are packed into the tag.
            yield _Part(kind & 0xFFFF, data[4:8][: kind >> 16])
            data = data[8:]
        elif length > len(data):
            raise OSError("it is cut short")
        else:
            yield _Part(kind, data[8:][:length])
            padding = 0 if kind == _COMPRESSED else -length % 8
            data = data[8 + length + padding :]


def _text(contents: memoryview | bytes) -> str:
    return bytes(contents).partition(b"\0")[0].decode("utf-8", "replace")


def _load(array: _Part, order: str, size: int) -> Any:
    """Read an array of `size` entries, from a file that is made to hold nothing else."""
    # No entry takes 32 bytes, so what unpacks to more is damaged.
    most = min(32 * size + 2**20, MOST_BYTES)
    data = array.unpacked(most)
    # SciPy takes the first 16 bytes for the flags, whatever their tag says.
    types = {part.type for part in _parts(data[16:], order)}
    if types - _PLAIN_TYPES or len(data) + 8 == most:
        raise OSError("an array is damaged")
    # These are the version, the mark of the byte order, and the tag of an array.
    header = b"MATLAB".ljust(124) + pack(f"{order}HHII", 0x100, 0x4D49, 14, len(data))
    return loadmat(BytesIO(header + data), spmatrix=False).popitem()[1]


def _fields(struct: _Part, order: str, owner: str) -> Variables:
    _, _, _, width, names, *arrays = _parts(struct.unpacked(MOST_BYTES), order)
    (name_length,) = unpack_from(f"{order}i", width.contents)
    padded_names = np.frombuffer(names.contents, f"S{name_length}")
    return [
        _variable(array, order, f"{owner}.{_text(name)}")
        for name, array in zip(padded_names, arrays, strict=True)
        if array.contents
    ]


def _variable(array: _Part, order: str, key: str = "") -> Variable:
    """Describe an array from its first bytes. Only a field needs to be told its `key`."""
    head = (part.contents for part in _parts(array.unpacked(4096), order))
    kind = _CLASSES.get(unpack_from(f"{order}I", next(head))[0] & 0xFF, "object")
    # An opaque object has no shape before its name.
    shape = () if kind == _OPAQUE else tuple(np.frombuffer(next(head), f"{order}u4").tolist())
    key = key or _text(next(head))
    if kind in ("dense", "sparse"):
        load = partial(_load, array, order, math.prod(shape))
        return Variable(key, shape, load, is_sparse=kind == "sparse")
    is_one_struct = kind == "struct" and shape == (1, 1)
    fields = partial(_fields, array, order, key) if is_one_struct else None
    return not_numbers(key, f"a MATLAB {kind}", fields)


def _version_4(stream: IO[bytes], name: str, shape: tuple[int, ...], kind: str) -> Variable:
    def load() -> Any:
        return loadmat(stream, variable_names=[name], spmatrix=False)[name]

    if kind == "char":
        return not_numbers(name, "a MATLAB char")
    return Variable(name, shape, load, is_sparse=kind == "sparse")


def matlab_variables(stream: IO[bytes]) -> Variables:
    """List the file's variables."""
    # A file would set aside as many bytes as a header asks for, and a copy does not.
    stream = BytesIO(stream.read())
    if matfile_version(stream)[0] == 0:
        return [_version_4(stream, *entry) for entry in whosmat(stream)]
    data = memoryview(stream.getvalue())
    order = "<" if data[126:128] == b"IM" else ">"
    variables = [_variable(array, order) for array in _parts(data[128:], order)]
    # The bytes of every object are kept in an array with no name.
    return [variable for variable in variables if variable.key]
