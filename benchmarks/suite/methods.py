"""Time, peak memory and iterations of each method, pairing and operator form, over n.

AVE_BENCH_MAX_N is the largest n to run: 1e6 by default, and at most 1e7.
"""

import json
import os
from pathlib import Path

from ave_sparse import gallery

from .cases import check, in_form, matrix_of, solve

SIZES = [10**k for k in range(3, 8) if 10**k <= float(os.environ.get("AVE_BENCH_MAX_N", 1e6))]
# The operator forms whose cost in Python calls, or in memory, stops them early.
LARGEST = {"dense": 10**3, "columns": 10**5}
RECORDED = json.loads(Path(__file__).with_name("iterations.json").read_text())

PROBLEMS = {
    "tridiagonal": gallery.tridiagonal,
    "block_tridiagonal": lambda n: gallery.block_tridiagonal(round(n**0.5)),
    "membrane_ave": lambda n: gallery.membrane_ave(round(n**0.5)),
    "dome": lambda n: gallery.dome(round(n**0.5)),
    "dome_3d": lambda n: gallery.dome(round(n ** (1 / 3)), 3),
    "torsion": lambda n: gallery.torsion(round(n**0.5)),
    "basket_put": lambda n: gallery.basket_put(round(n**0.5)),
}


class _Solve:
    """A subclass gives its parameters, and a `setup` that calls `pose`."""

    number, repeat, warmup_time, rounds, timeout = 1, (1, 5, 10.0), 0, 1, 900

    def pose(self, n, name, method, form="sparse", largest=10**7, **options):
        if n > min(largest, LARGEST.get(form, n)):
            raise NotImplementedError  # This is how asv is told to skip.
        self.problem, self.method, self.options = PROBLEMS[name](n), method, options
        self.matrix, self.result = in_form(matrix_of(self.problem), form), None
        solve(gallery.dome(21))  # Imports that happen on first use are not the solve's time.

    def run(self):
        self.result = solve(self.problem, self.matrix, self.method, **self.options)

    def teardown(self, *params):
        if getattr(self, "result", None) is not None:
            check(self.problem, self.result.x)

    def time_solve(self, *params):
        self.run()

    def peakmem_solve(self, *params):
        self.run()

    def track_iterations(self, *params):
        self.run()
        key, nit = " ".join(map(str, [type(self).__name__, *params])), self.result.nit
        if params[0] <= 1000 and nit > RECORDED[key]:
            raise AssertionError(f"{key} takes {nit} iterations, up from {RECORDED[key]}")
        return nit

    track_iterations.unit = "iterations"


class BCD(_Solve):
    param_names = ("n", "pairing", "form")
    params = (SIZES, ["consecutive", "coloured", "given"], ["sparse", "dense", "columns"])

    def setup(self, n, pairing, form):
        if pairing == "given":
            pairing = [(i, i + 1) for i in range(1, n - 1, 2)]
        self.pose(n, "tridiagonal", "bcd", form, pairing=pairing)


class Accelerated(_Solve):
    param_names = ("n", "problem")
    params = (SIZES, ["membrane_ave", "dome"])

    def setup(self, n, problem):
        self.pose(n, problem, "bcd", largest=10**5, accelerate=True)


class MGSM(_Solve):
    param_names = ("n", "form")
    params = (SIZES, ["sparse", "dense", "columns"])

    def setup(self, n, form):
        self.pose(n, "tridiagonal", "mgsm", form, largest=10**4 if form == "columns" else 10**7)


class Multigrid(_Solve):
    param_names = ("n", "problem")
    params = (SIZES, ["membrane_ave", "dome", "dome_3d", "torsion", "basket_put"])

    def setup(self, n, problem):
        self.pose(n, problem, "multigrid", largest=10**6 if problem == "dome_3d" else 10**7)


class Newton(_Solve):
    param_names = ("n", "form")
    params = (SIZES, ["sparse", "dense", "products"])

    def setup(self, n, form):
        self.pose(n, "tridiagonal", "newton", form)


class Auto(_Solve):
    param_names = ("n", "problem")
    params = (SIZES, ["block_tridiagonal", "membrane_ave", "dome"])

    def setup(self, n, problem):
        self.pose(n, problem, "auto")


class InteriorPoint(_Solve):
    param_names = ("n", "problem")
    params = (SIZES, ["tridiagonal", "dome"])

    def setup(self, n, problem):
        self.pose(n, problem, "interior-point", largest=10**5 if problem == "dome" else 10**6)


class Lemke(_Solve):
    param_names = ("n",)
    params = ([64, 256, 900],)

    def setup(self, n):
        self.pose(n, "dome", "lemke")


class Enumeration(_Solve):
    param_names = ("n",)
    params = ([4, 8, 16],)

    def setup(self, n):
        self.pose(n, "tridiagonal", "enumeration")
