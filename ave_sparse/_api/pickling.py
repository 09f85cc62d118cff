"""Pickles of the public objects, which hold what their constructors take and nothing else.

A pickle may be stored, and must open in every later release. So it names only public classes, and
hierarchies and factorisations are built again on loading.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from .._engine.options import COMMON, Options
from .._engine.route import Choice
from .._lcp.problem import System
from .._operators import Operator, StoredOperator, is_matrix_free
from .._operators.matrix_free import ColumnOperator

FORMAT = 1


class Inputs:
    """A constructor's arguments, as views of the checked copies that its object holds anyway."""

    def __init__(self, system: System, matrices: Mapping[str, Any], **others: Any) -> None:
        """`matrices` has the caller's A and perhaps B, under the constructor's names for them."""
        self.system, self.others = system, others
        self.operators = {k: v if is_matrix_free(v) else None for k, v in matrices.items()}

    def _matrix(self, part: Operator | None, given: Any) -> Any:
        system = self.system
        if isinstance(part, StoredOperator):
            return (part.scaled(-system.exponent) if system.exponent else part).matrix
        if part is not None or system.slopes is None:
            return given
        diagonal = np.ldexp(system.slopes[1], -system.exponent)
        return diagonal.item() if len(diagonal) == 1 else diagonal

    def arguments(self) -> dict[str, Any]:
        parts = zip(self.operators.items(), (self.system.A, self.system.B), strict=False)
        return {name: self._matrix(part, given) for (name, given), part in parts} | self.others


class Arguments(Inputs):
    """A constructor's arguments, for an object that holds them as they are to be pickled."""

    def __init__(self, **arguments: Any) -> None:
        self.others = arguments

    def arguments(self) -> dict[str, Any]:
        return self.others


def kept_options(given: Any, choice: Choice, options: Options) -> dict[str, Any]:
    """The options that took effect, with the checked copy in place of each array."""
    kept = {}
    for key in (*COMMON, *choice.accepts):
        if given is not None and given.get(key) is not None:
            value = getattr(options, key)
            is_copy = isinstance(value, np.ndarray | list | StoredOperator)
            kept[key] = value if is_copy else given[key]
    return kept


def _packed(value: Any) -> tuple[str, Any]:
    """A tag and plain data, since the attributes of these classes may change between releases."""
    if isinstance(value, StoredOperator):
        value = value.matrix
    if type(value) is dict:
        return "dict", {key: _packed(item) for key, item in value.items()}
    if type(value) is list:
        return "list", [_packed(item) for item in value]
    if type(value) is sparse.csr_array:
        return "csr", ((value.data, value.indices, value.indptr), value.shape)
    if type(value) is LinearConstraint:
        return "constraint", _packed([value.A, value.lb, value.ub])
    if type(value) is ColumnOperator:
        return "columns", (value.shape, value._product, value._diagonal, value._column)
    return "object", value


def _unpacked(tag: str, data: Any) -> Any:
    if tag == "dict":
        return {key: _unpacked(*item) for key, item in data.items()}
    if tag == "list":
        return [_unpacked(*item) for item in data]
    if tag == "constraint":
        return LinearConstraint(*_unpacked(*data))
    if tag == "csr":
        return sparse.csr_array(*data)
    return ColumnOperator(*data) if tag == "columns" else data


class Picklable:
    """The base of a public class whose constructor sets `_inputs`."""

    _inputs: Inputs
    #: The attributes that the constructor sets. Any others are a caller's, and are kept.
    _derived: tuple[str, ...] = ("_inputs", "_prepared")

    def __getstate__(self) -> dict[str, Any]:
        attributes = {k: v for k, v in vars(self).items() if k not in self._derived}
        arguments = _packed(self._inputs.arguments())
        return {"format": FORMAT, "arguments": arguments, "attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format") != FORMAT:
            raise ValueError(
                f"this {type(self).__name__} was pickled in format {state.get('format')}, and this "
                f"release reads format {FORMAT}; upgrade ave_sparse"
            )
        # A caller's subclass may have a constructor with other parameters.
        public: Any = next(kind for kind in type(self).__mro__ if Picklable in kind.__bases__)
        public.__init__(self, **_unpacked(*state["arguments"]))
        vars(self).update(state["attributes"])
