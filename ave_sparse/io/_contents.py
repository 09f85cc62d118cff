"""Telling what a file is from its first bytes, and opening it."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from gzip import GzipFile
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import IO

import webencodings

from ._foreign import HEAD, refuse_foreign
from ._hdf5 import hdf5_variables
from ._limits import MOST_TEXT_BYTES, parsing
from ._matlab import matlab_variables
from ._numpy import npy_variable, npz_variables
from ._octave import octave_variables
from ._reading import Reading
from ._variables import Variables

Source = str | os.PathLike[str]

STANDARD_INPUT = "-"

_HDF5 = b"\x89HDF\r\n\x1a\n"
# How MATLAB's header ends, in either byte order. It is the user block of an HDF5 file.
_VERSION_7_3 = (b"\0\2IM", b"\2\0MI")


def _in_memory(stream: IO[bytes] | BufferedIOBase) -> BytesIO:
    copy = BytesIO()
    while chunk := stream.read(2**20):
        copy.write(chunk)
        if copy.tell() > MOST_TEXT_BYTES:
            raise ValueError(
                f"it is past the limit of {MOST_TEXT_BYTES >> 30} GiB for text, gzip or a pipe; "
                "use a .npz or .mat file"
            )
    return copy


def _seekable(source: Source) -> IO[bytes]:
    if source == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.closed:
            raise ValueError("it is closed")
        if not hasattr(sys.stdin, "buffer"):
            return BytesIO(sys.stdin.read().encode())
        return _in_memory(sys.stdin.buffer)
    if os.path.isfile(source):
        return open(source, "rb")
    with open(source, "rb") as pipe:
        if not Path(source).is_fifo():
            raise ValueError("it is not a regular file")
        return _in_memory(pipe)


def _peek(stream: IO[bytes], count: int, offset: int = 0) -> bytes:
    stream.seek(offset)
    data = stream.read(count)
    stream.seek(0)
    return data


def _text(stream: IO[bytes]) -> str:
    # Digits are the same in every code page; only a title or a label can come out wrong.
    text, _ = webencodings.decode(_in_memory(stream).getvalue(), "utf-8", errors="replace")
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


def _contents(stream: IO[bytes], suffixes: list[str]) -> str | Variables:
    if _peek(stream, 2) == b"\x1f\x8b":
        with parsing("gzip"):
            stream = _in_memory(GzipFile(fileobj=stream))
    start = _peek(stream, HEAD)
    refuse_foreign(start.decode("latin-1"))
    if start.startswith(b"\x93NUMPY"):
        return [npy_variable(stream)]
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return npz_variables(stream)
    # HDF5 may begin after a block of other bytes, whose size is 512, 1024 and so on.
    if start.startswith(_HDF5) or any(_peek(stream, 8, 2**k) == _HDF5 for k in range(9, 31)):
        return hdf5_variables(stream, by_matlab=start[124:128] in _VERSION_7_3)
    if b"\0" in start[:128] and (start.startswith(b"MATLAB") or ".mat" in suffixes):
        return matlab_variables(stream)
    if start.startswith(b"\x80") or {".npy", ".npz"} & set(suffixes):
        raise ValueError("it is not in NumPy's format; if it is a pickle, those are never read")
    text = _text(stream)
    return octave_variables(text) or text


@contextmanager
def opened(source: Source) -> Iterator[tuple[str | Variables, Reading]]:
    """The file's variables if it names any, or else its text. Any refusal will name the file."""
    reading = Reading("standard input" if source == STANDARD_INPUT else os.fspath(source))
    try:
        with _seekable(source) as stream:
            yield _contents(stream, Path(reading.file.lower()).suffixes[-2:]), reading
    except ValueError as error:
        raise ValueError(f"{reading.file}: {error}") from None
