"""Telling what a file is from its first bytes, and opening it."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from gzip import GzipFile
from io import BytesIO
from typing import IO, Any

import webencodings

from ._foreign import refuse_foreign
from ._hdf5 import hdf5_variables
from ._limits import MOST_TEXT_BYTES, parsing
from ._matlab import matlab_variables
from ._numpy import npy_variable, npz_variables
from ._octave import octave_variables
from ._reading import Reading
from ._variables import Variables

Source = str | os.PathLike[str]

STANDARD_INPUT = "-"


def _peek(stream: Any, count: int, offset: int = 0) -> bytes:
    stream.seek(offset)
    data = stream.read(count)
    stream.seek(0)
    return data


def _whole(stream: Any) -> bytes:
    """Read all of a stream, having first looked for its end, which takes no memory."""
    if _peek(stream, 1, MOST_TEXT_BYTES):
        raise ValueError(
            f"it is past the limit of {MOST_TEXT_BYTES >> 30} GiB for text, gzip or a pipe; "
            "use a .npz or .mat file"
        )
    return stream.read()


def _drained(pipe: IO[bytes]) -> BytesIO:
    copy = BytesIO()
    while copy.tell() <= MOST_TEXT_BYTES and copy.write(pipe.read(2**20)):
        pass
    return BytesIO(_whole(copy))


def _seekable(source: Source) -> IO[bytes]:
    if source == STANDARD_INPUT:
        if sys.stdin is None:
            raise ValueError("it is closed")
        return _drained(sys.stdin.buffer)
    if os.path.isfile(source):
        return open(source, "rb")
    with open(source, "rb") as pipe:
        return _drained(pipe)


def _text(stream: IO[bytes]) -> str:
    # Digits are the same in every code page; only a title or a label can come out wrong.
    text, _ = webencodings.decode(_whole(stream), "utf-8", errors="replace")
    # Files that were joined keep their marks, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError(
            "it is not text in UTF-8, or in UTF-16 with a byte-order mark, "
            "nor a .npy, .npz or .mat file"
        )
    text = re.sub("\r\n?", "\n", text)
    refuse_foreign(text)
    return text


@contextmanager
def _contents(stream: IO[bytes], name: str) -> Iterator[str | Variables]:
    if _peek(stream, 2) == b"\x1f\x8b":
        with parsing("gzip"):
            stream = BytesIO(_whole(GzipFile(fileobj=stream)))
    start = _peek(stream, 512)
    refuse_foreign(start.decode("latin-1"))
    name = name.lower().removesuffix(".gz")
    # HDF5 may begin after a block of other bytes, whose size is 512, 1024 and so on.
    offsets = [0, *(2**k for k in range(9, 31))]
    if start.startswith(b"\x93NUMPY"):
        with parsing("NumPy"):
            yield [npy_variable(stream)]
    elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with parsing(".npz"):
            yield npz_variables(stream)
    elif any(_peek(stream, 8, offset) == b"\x89HDF\r\n\x1a\n" for offset in offsets):
        with parsing("HDF5"):
            # This is how the header of MATLAB's version 7.3 ends, in either byte order.
            yield hdf5_variables(stream, by_matlab=start[124:128] in (b"\0\2IM", b"\2\0MI"))
    elif b"\0" in start[:128] and (start.startswith(b"MATLAB") or name.endswith(".mat")):
        with parsing("MATLAB"):
            yield matlab_variables(stream)
    elif start.startswith(b"\x80") or name.endswith((".npy", ".npz")):
        raise ValueError("it is not in NumPy's format; if it is a pickle, those are never read")
    else:
        text = _text(stream)
        yield octave_variables(text) or text


@contextmanager
def opened(source: Source) -> Iterator[tuple[str | Variables, Reading]]:
    """Give the file's variables if it names any, or else its text. Any refusal names the file."""
    reading = Reading("standard input" if source == STANDARD_INPUT else os.fspath(source))
    try:
        with _seekable(source) as stream, _contents(stream, reading.file) as contents:
            yield contents, reading
    except ValueError as error:
        raise ValueError(f"{reading.file}: {error}") from None
