"""Encoding a vector, and replacing files whole or not at all."""

from __future__ import annotations

import gzip
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from .._checks.arrays import Vector

Encoder = Callable[[Vector], bytes]


def _lines(x: Vector) -> bytes:
    return "".join(f"{value!r}\n" for value in x.tolist()).encode()


def _market(x: Vector) -> bytes:
    return f"%%MatrixMarket matrix array real general\n{len(x)} 1\n".encode() + _lines(x)


def _saved_by(save: Callable[[BytesIO, Vector], Any]) -> Encoder:
    def encode(x: Vector) -> bytes:
        buffer = BytesIO()
        save(buffer, x)
        return buffer.getvalue()

    return encode


_TEXT = {".mtx": _market, ".csv": _lines, ".tsv": _lines, ".txt": _lines, ".dat": _lines}
_BINARY = {
    ".npy": _saved_by(np.save),
    ".npz": _saved_by(lambda file, x: np.savez(file, x=x)),
    ".mat": _saved_by(lambda file, x: savemat(file, {"x": x[:, None]})),
}


def encoder(path: Path) -> Encoder:
    """The encoder that the suffix names."""
    suffix, inner = path.suffix.lower(), Path(path.stem).suffix.lower()
    if suffix == ".gz" and inner in _TEXT:
        return lambda x: gzip.compress(_TEXT[inner](x), 6, mtime=0)
    formats: dict[str, Encoder] = {**_BINARY, **_TEXT}
    if suffix not in formats:
        raise ValueError(f"{path}: the suffix must be one of {', '.join(formats)}")
    return formats[suffix]


def require_writable(path: Path) -> None:
    target = path.resolve()
    if not target.parent.is_dir():
        raise ValueError(f"{path}: the folder does not exist")
    if target.exists() and not target.is_file():
        raise ValueError(f"{path}: it exists, and is not a regular file")
    if not all(os.access(item, os.W_OK) for item in (target.parent, target) if item.exists()):
        raise ValueError(f"{path}: there is no permission to write it")


def write_whole(files: Mapping[Path, bytes]) -> None:
    """Write each beside its target, and move them into place only when all are written."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            require_writable(path)
            target = path.resolve()
            drafts[target] = target.with_name(f".{secrets.token_hex(8)}.part")
            with drafts[target].open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, drafts[target])
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
