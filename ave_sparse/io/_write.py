"""Encoding a vector, and replacing files whole or not at all."""

import gzip
import os
import secrets
import shutil
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path

import numpy as np
from scipy.io import savemat

from .._checks.arrays import Vector

_TEXT = (".mtx", ".csv", ".tsv", ".txt", ".dat")


def encode(path: Path, x: Vector) -> bytes:
    """Encode the vector in the format that the suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".gz" and path.stem.lower().endswith(_TEXT):
        return gzip.compress(encode(Path(path.stem), x), 6, mtime=0)
    file = BytesIO()
    if suffix == ".npy":
        np.save(file, x)
    elif suffix == ".npz":
        np.savez(file, x=x)
    elif suffix == ".mat":
        savemat(file, {"x": x[:, None]})
    elif suffix in _TEXT:
        if suffix == ".mtx":
            file.write(f"%%MatrixMarket matrix array real general\n{len(x)} 1\n".encode())
        file.write("".join(f"{value!r}\n" for value in x.tolist()).encode())
    else:
        raise ValueError(f"{path}: the suffix must be one of .npy, .npz, .mat, {', '.join(_TEXT)}")
    return file.getvalue()


def require_writable(path: Path) -> None:
    """Refuse a path that could not be replaced by a regular file."""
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
