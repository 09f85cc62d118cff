"""The ``friction`` command: contact with Coulomb's friction, from one file."""

from __future__ import annotations

import math
from argparse import Namespace
from functools import partial

from scipy.optimize import Bounds

from .. import plot
from .._api.friction import solve_contact, solve_friction
from .._checks.bounds import checked_sides
from ..io._named import friction_in
from .files import number_or_vector, require_one_standard_input
from .remarks import remark_on
from .report import check_outputs, deliver, result_drawing, solve


def run_friction(arguments: Namespace) -> bool:
    words = [arguments.file, arguments.mu, arguments.x0]
    check_outputs(arguments, words)
    require_one_standard_input(words)
    parts, reading = friction_in(arguments.file)
    readings, matrix = [reading], parts["M" if "M" in parts else "K"]
    for name, size in ("mu", None), ("x0", matrix.shape[0]):
        if (word := getattr(arguments, name)) is not None:
            parts[name], other = number_or_vector(word, name, arguments.decimal, size)
            readings.append(other)
    if arguments.dim:
        parts["dim"] = arguments.dim
    # Six rows are two contacts in space or three in the plane, so there is no safe default.
    if missing := [name for name in ("mu", "dim") if name not in parts]:
        raise ValueError(f"{reading.file}: it holds no {missing[0]!r}; give it as --{missing[0]}")
    if isinstance(parts.get("x0"), float):
        parts["x0"] = [parts["x0"]] * matrix.shape[0]
    if parts.keys() & {"lb", "ub"}:
        sides = parts.pop("lb", -math.inf), parts.pop("ub", math.inf)
        parts["bounds"] = Bounds(*checked_sides(*sides, matrix.shape[0]))
    remark_on(readings, matrix)
    result = solve(arguments, solve_friction if "M" in parts else solve_contact, **parts)
    draw = partial(plot.tractions, result, mu=parts["mu"])
    return deliver(arguments, result, result_drawing(result, draw))
