"""MATLAB's .mat up to version 7.

SciPy reads the numbers. The variables are listed here, since ``whosmat`` fails on a file that holds
any object, and does not look into a struct.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from itertools import islice
from typing import IO, Any, NamedTuple

from scipy.io import loadmat, whosmat

from ._limits import MOST_BYTES, MOST_COMPRESSION, parsing, require_room, require_shape
from ._variables import Variable, Variables, not_numbers

_ARRAY_TYPE, _COMPRESSED_TYPE = 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_STRUCT, _SPARSE, _OPAQUE = 2, 5, 17
_NUMBER_CLASSES = range(_SPARSE, 16)
_OTHER_CLASSES = {1: "cell", _STRUCT: "struct", 4: "char", 16: "function"}
_COMPLEX_FLAG = 0x800
# Ample for a variable's flags, sizes and name, compressed or not.
_HEAD_BYTES = 4096
_DAMAGED = "it is not a sound MATLAB file: a variable is damaged or cut short"


class _Part(NamedTuple):
    """A tagged run of bytes. An array is a part, whose contents are more parts."""

    type: int
    contents: memoryview
    with_tag: memoryview


class _File(NamedTuple):
    header: bytes
    order: str
    #: The most bytes that a variable of this file could unpack to.
    room: int


def _parts(data: memoryview, order: str) -> Iterator[_Part]:
    position = 0
    while position + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, position)
        start, end = position + 8, position + 8 + -(-length // 8) * 8
        if kind >> 16:  # Up to four bytes are packed into the tag.
            kind, length, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        if start + length > min(end, len(data)):
            raise ValueError(_DAMAGED)
        yield _Part(kind, data[start : start + length], data[position:end])
        position = end


def _text(contents: memoryview) -> str:
    return bytes(contents).partition(b"\0")[0].decode("utf-8", "replace")


def _loaded(stream: IO[bytes], name: str) -> Any:
    with parsing("MATLAB"):
        stream.seek(0)
        array = loadmat(stream, variable_names=[name], spmatrix=False)[name]
        if isinstance(array, str):  # SciPy returns the message of an error that it met.
            raise OSError(array)
    return array


def _require_plausible(shape: tuple[int, ...], is_sparse: bool, room: int) -> None:
    require_shape(shape)
    # MATLAB may store a number in one byte. A sparse matrix stores at least its column starts.
    require_room(shape[-1:] if is_sparse else shape, 1, room)


def _alone(file: _File, data: memoryview, is_sparse: bool) -> IO[bytes]:
    """A file of this array alone, named x, with its tags checked: SciPy crashes on a wrong one."""
    count = 3 if is_sparse else 1
    flags, sizes, _, *arrays = islice(_parts(data, file.order), 3 + count)
    if len(arrays) < count or any(part.type not in _NUMBER_TYPES for part in arrays):
        raise ValueError(_DAMAGED)
    name = memoryview(struct.pack(f"{file.order}II8s", 1, 1, b"x"))
    body = [flags.with_tag, sizes.with_tag, name, *(part.with_tag for part in arrays)]
    tag = struct.pack(f"{file.order}II", _ARRAY_TYPE, sum(map(len, body)))
    return BytesIO(b"".join([file.header, tag, *body]))


def _fields(file: _File, name: str, read: Callable[[], memoryview]) -> Variables:
    with parsing("MATLAB"):
        parts = islice(_parts(read(), file.order), 3, None)
        (width,), names = (
            struct.unpack(f"{file.order}i", next(parts).contents),
            next(parts).contents,
        )
        fields = {}
        for start, part in zip(range(0, len(names), max(width, 1)), parts, strict=False):
            key, contents = f"{name}.{_text(names[start : start + width])}", part.contents
            if len(contents):
                fields[key] = _variable(file, contents, contents.toreadonly, key)[1]
        return fields


def _variable(
    file: _File, head: memoryview, read: Callable[[], memoryview], name: str = ""
) -> tuple[str, Variable]:
    """An array's name and description, from its first bytes. `read` gives all of them."""
    parts = _parts(head, file.order)
    flags, _ = struct.unpack(f"{file.order}II", next(parts).contents)
    kind, second, third = flags & 0xFF, next(parts).contents, next(parts).contents
    if kind == _OPAQUE:  # It has no sizes: its name is followed by "MCOS" and its class.
        name = name or _text(second)
        return name, not_numbers(name, f"a MATLAB {_text(next(parts).contents)}")
    name, shape = name or _text(third), struct.unpack(f"{file.order}{len(second) // 4}i", second)
    if kind not in _NUMBER_CLASSES:
        fields = partial(_fields, file, name, read) if (kind, shape) == (_STRUCT, (1, 1)) else None
        return name, not_numbers(name, f"a MATLAB {_OTHER_CLASSES.get(kind, 'object')}", fields)

    def load() -> Any:
        if flags & _COMPLEX_FLAG:
            raise ValueError(f"variable {name!r} is complex; only real problems are supported")
        _require_plausible(shape, kind == _SPARSE, file.room)
        with parsing("MATLAB"):
            return _loaded(_alone(file, read(), kind == _SPARSE), "x")

    return name, Variable(shape, load)


def _stored(
    stream: IO[bytes], start: int, length: int, packed: bool, order: str, most: int
) -> memoryview:
    stream.seek(start)
    data = stream.read(min(length, most))
    if not packed:
        return memoryview(data)
    unpacked = zlib.decompressobj().decompress(data, most)
    _, claimed = struct.unpack_from(f"{order}II", unpacked)
    if len(unpacked) >= claimed + 16:  # More than its tag and padding account for.
        raise ValueError(_DAMAGED)
    return memoryview(unpacked)[8:]


def version_5_variables(stream: IO[bytes], size: int) -> Variables:
    """The variables of a file saved with ``-v6`` or ``-v7``."""
    stream.seek(0)
    header, variables = stream.read(128), {}
    order = "<" if header[126:] == b"IM" else ">"
    with parsing("MATLAB"):
        while len(tag := stream.read(8)) == 8:
            (kind, length), start = struct.unpack(f"{order}II", tag), stream.tell()
            if start + length > size + 7:
                raise ValueError(f"its header claims {length} bytes, more than the file can hold")
            packed = kind == _COMPRESSED_TYPE
            file = _File(header, order, size * (MOST_COMPRESSION if packed else 1))
            read = partial(_stored, stream, start, length, packed, order)
            name, variable = _variable(file, read(_HEAD_BYTES), partial(read, MOST_BYTES))
            if name:  # The bytes of every object are kept in an array with no name.
                variables[name] = variable
            stream.seek(start + length)
    return variables


def version_4_variables(stream: IO[bytes], size: int) -> Variables:
    def load(name: str, shape: tuple[int, ...], kind: str) -> Any:
        _require_plausible(shape, kind == "sparse", size)
        return _loaded(stream, name)

    with parsing("MATLAB"):
        stream.seek(0)
        return {
            name: not_numbers(name, "a MATLAB char")
            if kind == "char"
            else Variable(shape, partial(load, name, shape, kind))
            for name, shape, kind in whosmat(stream)
        }
