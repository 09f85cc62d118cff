"""The text that Octave's ``save`` writes by default."""

import math
import re
from typing import Any

import numpy as np
from scipy import sparse

from ._limits import require_shape
from ._triplets import positions
from ._variables import Variable, Variables, not_numbers

_VARIABLE = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.M)
_SIZE = re.compile(r"^[#%] (rows|columns|nnz|ndims): (\d+)", re.M)
_NUMBERS = re.compile(
    r"(?:(?:float|bool|u?int\d+|sparse|diagonal) )*(?:matrix|scalar)"
    r"|bool|null_matrix|(?:double_)?range"
)
_REMEDY = "write it with save('-v7', ...)"


def _range(name: str, base: float, limit: float, step: float) -> Variable:
    """Describe a range. Three numbers may stand for many, so these are made only if wanted."""
    # The limit belongs to the range though rounding may leave it just out of reach.
    count = math.floor((limit - base) / step * (1 + 1e-15)) + 1 if step else 0
    return Variable(name, (1, max(count, 0)), lambda: base + step * np.arange(count)[None])


def _array(kind: str, sizes: dict[str, int], values: np.ndarray) -> Any:
    if "ndims" in sizes:  # The sizes come first among the numbers, and the values go by columns.
        lengths, values = np.split(values, [sizes["ndims"]])
        return values.reshape(lengths.astype(int), order="F")
    shape = sizes.get("rows", 1), sizes.get("columns", 1)
    require_shape(shape)
    if "sparse" in kind:
        entries = values.reshape(sizes["nnz"], 3)
        return sparse.coo_array((entries[:, 2], positions(entries[:, :2], shape)), shape=shape)
    if "diagonal" in kind:
        return sparse.diags_array(values.reshape(min(shape)), shape=shape)
    return values.reshape(shape)


def _variable(name: str, kind: str, body: str) -> Variable:
    if kind.endswith("string") or "complex" in kind:
        return not_numbers(name, f"an Octave {kind}")
    if not _NUMBERS.fullmatch(kind):  # Its members follow, and look like variables of the file.
        raise ValueError(f"it is Octave's text, and {name!r} is a {kind[:40]}; {_REMEDY}")
    try:
        values = np.array(re.sub(r"[#%].*", "", body).replace("NA", "NaN").split(), float)
        if kind.endswith("range"):
            return _range(name, *values[:3])
        array = _array(kind, {key: int(size) for key, size in _SIZE.findall(body)}, values)
    except (ValueError, LookupError, OverflowError, TypeError) as error:
        raise ValueError(f"it is not a sound Octave text file ({error}); {_REMEDY}") from None
    return Variable(name, array.shape, array.copy, is_sparse=sparse.issparse(array))


def octave_variables(text: str) -> Variables:
    """List the variables. There are none if the text is not Octave's."""
    if not _VARIABLE.search(text, 0, 10_000):
        return []
    pieces = _VARIABLE.split(text)
    return list(map(_variable, pieces[1::3], pieces[2::3], pieces[3::3]))
