"""The sizes past which a file is refused, and what any array from a file must be."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.csr import require_sound

MOST_ROWS = 10**8
MOST_BYTES = 2**32
MOST_TEXT_BYTES = 2**30


def require_shape(shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MOST_ROWS:
        raise ValueError(f"the size {max(shape)} is past the limit of {MOST_ROWS} rows or columns")


def require_size(shape: tuple[int, ...]) -> None:
    """Refuse a dense array that would be too large as float64, before it is read."""
    if 8 * math.prod(shape) > MOST_BYTES:
        raise ValueError(f"an array of shape {shape} is past the limit of {MOST_BYTES >> 30} GiB")


def checked_array(array: Any, name: str) -> Any:
    """Convert a real and sound array, dense or sparse, to float64."""
    label = f"variable {name!r}" if name else "it"
    if array.dtype.kind == "c":
        raise ValueError(f"{label} is complex; only real problems are supported")
    if not sparse.issparse(array):
        return np.asarray(array, float)
    require_sound(array, label)
    return sparse.coo_array(array, dtype=float)


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report as damage whatever another library's reader raises on a bad file."""
    try:
        yield
    except (MemoryError, ValueError):
        raise
    except Exception as error:
        raise ValueError(f"it is not a sound {kind} file: {error}") from None
