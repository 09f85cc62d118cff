"""The ``demo`` command."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from fractions import Fraction
from typing import Any

from scipy.optimize import OptimizeResult

from .. import gallery, plot
from .._api.ave import minimize_ave
from .._api.lcp import solve_lcp
from .._api.objective import AVEObjective
from .report import check_outputs, deliver, result_drawing, solve

_METHODS = ("bcd", "mgsm")
_MOST_UNKNOWNS = 2 * 10**7


def _block_updates(problem: gallery.AVE, method: str, x0: Any) -> tuple[OptimizeResult, list[Any]]:
    points, options = [x0], {"per_block": True, "maxiter": 20}
    result = minimize_ave(
        problem.A, problem.b, x0, method=method, tol=1e-6, callback=points.append, options=options
    )
    return result, points


def _fractions(*values: float) -> str:
    return ", ".join(str(Fraction(value).limit_denominator(1000)) for value in values)


def _print_tables() -> None:
    problem = gallery.example_4_1()
    f = AVEObjective(problem.A, problem.b)
    print("Table 1. Block updates of mgsm on Example 3.1")
    for x0 in ([0.6, 1.2], [-0.6, 1.2]):
        points = _block_updates(problem, "mgsm", x0)[1]
        print("  " + "  ->  ".join(f"[{_fractions(*x)}], f = {_fractions(f(x))}" for x in points))
    print("\nTable 2. Example 4.1\n  method    IT         RES")
    for method in _METHODS:
        result = _block_updates(problem, method, problem.x0)[0]
        print(f"  {method:6}{result.nblock:6}{result.residual:12.4e}")
    print("\nTable 3. Example 4.2\n       n   bcd IT     bcd RES  mgsm IT    mgsm RES")
    for n in range(1000, 3001, 500):
        problem = gallery.tridiagonal(n)
        results = [minimize_ave(problem.A, problem.b, method=m, tol=1e-6) for m in _METHODS]
        print(f"{n:8}" + "".join(f"{r.nblock:9}{r.residual:12.4e}" for r in results))
    print("\nExample 4.3")
    problem = gallery.example_4_3()
    for method in _METHODS:
        result, points = _block_updates(problem, method, problem.x0)
        steps = " -> ".join(f"[{_fractions(*x)}]" for x in points[:5])
        print(f"  {method:6}{steps}: {result.status.name}")


def _draw_figures(left: Any, right: Any) -> None:
    problem = gallery.example_4_1()
    plot.path(problem.A, problem.b, problem.x0, ax=left).set_title("Example 4.1: mgsm raises f")
    problem = gallery.example_4_3()
    results = [_block_updates(problem, method, problem.x0)[0] for method in _METHODS]
    plot.convergence(results, ax=right).set(title="Example 4.3: mgsm cycles", xlabel="block update")


def run_demo(arguments: Namespace) -> bool:
    check_outputs(arguments)
    paper = arguments.which == "paper"
    size = (10**7 if paper else 10**6) if arguments.size is None else arguments.size
    if not 4 <= size <= _MOST_UNKNOWNS:
        raise ValueError(f"--size must be from 4 to {_MOST_UNKNOWNS}, not {size}")
    m = math.isqrt(size)
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        if paper:
            _print_tables()
            print(f"\nExample 4.2 with n = {size:,}", flush=True)
        else:
            print(f"A membrane over a hemisphere: {m} x {m} = {m * m:,} unknowns", flush=True)
    if paper:
        equation = gallery.tridiagonal(size)
        result = solve(arguments, minimize_ave, A=equation.A, b=equation.b)
        return deliver(arguments, result, _draw_figures)
    obstacle = gallery.dome(m)
    result = solve(arguments, solve_lcp, M=obstacle.M, q=obstacle.q, bounds=obstacle.bounds)
    return deliver(arguments, result, result_drawing(result, (m, m), obstacle.bounds))
