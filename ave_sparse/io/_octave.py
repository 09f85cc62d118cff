"""The text that Octave's ``save`` writes by default."""

from __future__ import annotations

import math
import re
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ._limits import require_shape
from ._triplets import positions
from ._variables import Variable, Variables, not_numbers

_VARIABLE = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.M)
_NUMBERS = re.compile(
    r"(?:(?:float|bool|u?int\d+|sparse|diagonal|complex) )*(?:matrix|scalar)"
    r"|bool|null_matrix|(?:double_)?range"
)
_REMEDY = "write it with save('-v7', ...)"
_DAMAGED = f"it is not a sound Octave text file; {_REMEDY}"


def _words(body: str) -> list[str]:
    return re.sub(r"^[#%].*", "", body, flags=re.M).replace("NA", "NaN").split()


def _shape(kind: str, body: str) -> tuple[int, ...]:
    sizes = dict(re.findall(r"^[#%] (rows|columns|nnz|ndims): (\d+)", body, re.M))
    if "ndims" in sizes:
        return tuple(map(int, body.split("\n", 2)[1].split()))
    if "rows" in sizes:
        return int(sizes["rows"]), int(sizes["columns"])
    if kind.endswith("range"):
        base, limit, step = map(float, _words(body)[:3])
        # The limit belongs to the range though rounding may leave it just out of reach.
        steps = (limit - base) / step * (1 + 4 * np.finfo(float).eps) if step else -1
        return 1, max(math.floor(steps) + 1, 0)
    return 1, 1


def _load(name: str, kind: str, body: str, shape: tuple[int, ...]) -> Any:
    if "complex" in kind:
        raise ValueError(f"variable {name!r} is complex; only real problems are supported")
    require_shape(shape)
    try:
        values = np.array(_words(body), float)
    except ValueError:
        raise ValueError(_DAMAGED) from None
    if kind.endswith("range"):
        return values[0] + values[2] * np.arange(shape[1]).reshape(shape)
    # With "ndims", the sizes come first among the numbers, and the values go by columns.
    by_columns = body[2:].startswith("ndims")
    values = values[len(shape) :] if by_columns else values
    if "sparse" in kind:
        if not re.search(rf"^[#%] nnz: {len(values) // 3}$", body, re.M) or len(values) % 3:
            raise ValueError(_DAMAGED)
        entries = values.reshape(-1, 3)
        return sparse.coo_array((entries[:, 2], positions(entries[:, :2], shape)), shape=shape)
    if len(values) != (min(shape) if "diagonal" in kind else math.prod(shape)):
        raise ValueError(_DAMAGED)
    if "diagonal" in kind:
        return sparse.diags_array(values, shape=shape)
    return values.reshape(shape, order="F" if by_columns else "C")


def octave_variables(text: str) -> Variables | None:
    """The variables; None if the text is not Octave's."""
    if not _VARIABLE.search(text, 0, 10_000):
        return None
    variables, pieces = {}, _VARIABLE.split(text)
    for name, kind, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        if kind.endswith("string"):
            variables[name] = not_numbers(name, "an Octave string")
        elif _NUMBERS.fullmatch(kind):
            try:
                shape = _shape(kind, body)
            except (ValueError, LookupError, OverflowError):
                raise ValueError(_DAMAGED) from None
            variables[name] = Variable(shape, partial(_load, name, kind, body, shape))
        else:  # Its members follow, and look like variables of the file.
            raise ValueError(f"it is Octave's text, and {name!r} is a {kind[:40]}; {_REMEDY}")
    return variables
