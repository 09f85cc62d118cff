"""Telling what a file is from its first bytes, and opening it."""

from __future__ import annotations

import codecs
import gzip
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO

from ._limits import MOST_COMPRESSION, MOST_TEXT_BYTES, Variables
from ._matlab import matlab_variables
from ._numpy import npy_variable, npz_variables

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOO_LONG = f"it is past the limit of {MOST_TEXT_BYTES >> 30} GiB for text; use .npz or .mat"


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError("it is not text, nor a .npy, .npz or .mat file") from None
        # Digits are the same in every code page; only a title can come out wrong.
        text = data.decode("cp1252", "replace")
    if "\0" in text.rstrip("\0"):
        raise ValueError("it is not text, nor a .npy, .npz or .mat file")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unzipped(stream: IO[bytes], size: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=stream) as file:
            if size * MOST_COMPRESSION > MOST_TEXT_BYTES:  # Measure it before keeping it.
                if file.seek(MOST_TEXT_BYTES + 1) > MOST_TEXT_BYTES:
                    raise ValueError(_TOO_LONG)
                file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"its gzip compression is damaged: {error}") from None


@contextmanager
def open_file(path: Path) -> Iterator[str | Variables]:
    """The file's text, or its variables if it is binary."""
    with ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(path.open("rb"))
        if not path.is_file():
            if not path.is_fifo():
                raise ValueError("it is not a regular file")
            stream = BytesIO(stream.read(MOST_TEXT_BYTES + 1))
        suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
        size, _, start = stream.seek(0, 2), stream.seek(0), stream.read(128)
        if start.startswith(b"\x1f\x8b"):
            stream.seek(0)
            stream = BytesIO(_unzipped(stream, size))
            size, _, start = stream.seek(0, 2), stream.seek(0), stream.read(128)
        stream.seek(0)
        if start.startswith(b"\x93NUMPY"):
            yield {"": npy_variable(stream, size)}
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield npz_variables(stream, stack)
        elif start.startswith(b"# Created by Octave") and ".mat" in suffixes:
            raise ValueError("it is in Octave's text format; write it with save('-v7', ...)")
        elif b"\0" in start and (start.startswith((b"MATLAB", b"\x89HDF")) or ".mat" in suffixes):
            yield matlab_variables(stream, size, stack)
        elif start.startswith(b"\x80") or {".npy", ".npz"} & set(suffixes):
            raise ValueError("it is not in NumPy's format; if it is a pickle, those are never read")
        elif size > MOST_TEXT_BYTES:
            raise ValueError(_TOO_LONG)
        else:
            yield _decode(stream.read())
