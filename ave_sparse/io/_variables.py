"""The named things in a file, whatever its format."""

import math
from collections.abc import Callable
from textwrap import shorten
from typing import Any, NamedTuple, NoReturn

PICKLED = "pickled, so never read (save a sparse matrix with scipy.io.savemat or save_npz)"


class Variable(NamedTuple):
    """Something in a file, which is read only if it is wanted."""

    #: Its name, which is ``struct.field`` for a field, and empty if the format has no names.
    key: str
    shape: tuple[int, ...]
    load: Callable[[], Any]
    #: What it is, such as "a MATLAB table", unless it is an array of numbers.
    other: str = ""
    #: The variables within a single struct.
    fields: Callable[[], "Variables"] | None = None
    is_sparse: bool = False
    #: Whether it is only a further name for something that is kept elsewhere.
    is_link: bool = False
    #: h5py's own group. Only a format that is made of groups looks there.
    group: Any = None
    #: Whether the file leaves open which of the two axes its writer meant for the rows.
    may_be_transposed: bool = False

    @property
    def name(self) -> str:
        """Give the key without that of its struct."""
        return self.key.rpartition(".")[2]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_matrix(self) -> bool:
        return sum(size > 1 for size in self.shape) > 1

    @property
    def is_vector(self) -> bool:
        return not self.other and not self.is_matrix

    def __str__(self) -> str:
        description = self.other or " x ".join(map(str, self.shape)) or "a number"
        return f"{self.key!r} ({description})"


Variables = list[Variable]


def not_numbers(key: str, what: str, fields: Callable[[], Variables] | None = None) -> Variable:
    """Describe something that is refused if it is loaded."""

    def refuse() -> NoReturn:
        label = f"variable {key!r}" if key else "it"
        raise ValueError(f"{label} is {what}, not an array of numbers; save it as a plain array")

    return Variable(key, (), refuse, what, fields)


def listed(variables: Variables) -> str:
    """List the variables for a message, in no more than a few lines."""
    return shorten(", ".join(map(str, variables)), 300, placeholder=" ...") or "nothing"
