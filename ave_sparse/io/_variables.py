"""The named things in a file, whatever its format."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

PICKLED = "pickled, so never read; save a sparse matrix with scipy.io.savemat"


class Variable(NamedTuple):
    """Something in a file, which is read only if it is wanted."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    #: What it is, such as "a MATLAB table", unless it is an array of numbers.
    other: str = ""
    #: The variables within a single struct.
    fields: Callable[[], Variables] | None = None
    #: Whether it is only a further name for something that is kept elsewhere.
    is_link: bool = False
    #: The variables within an HDF5 group. Only a format that is made of groups looks there.
    members: Callable[[], Variables] | None = None
    #: Whether the file leaves open which of the two axes its writer meant for the rows.
    may_be_transposed: bool = False

    @property
    def is_matrix(self) -> bool:
        return not self.other and sum(size > 1 for size in self.shape) > 1

    @property
    def is_vector(self) -> bool:
        return not self.other and not self.is_matrix

    @property
    def description(self) -> str:
        return self.other or " x ".join(map(str, self.shape)) or "a number"


Variables = dict[str, Variable]


def not_numbers(name: str, what: str, fields: Callable[[], Variables] | None = None) -> Variable:
    def refuse() -> NoReturn:
        raise ValueError(
            f"variable {name!r} is {what}, not an array of numbers; save it as a plain array"
        )

    return Variable((), refuse, what, fields)
