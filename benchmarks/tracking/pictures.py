"""Draw the manual's pictures of time against n, from asv's results for one commit."""

import argparse
import ast
import io
import math
import os
import re
import subprocess
import sys
from itertools import product
from pathlib import Path

from asv.config import Config
from asv.results import Results, iter_results
from matplotlib.figure import Figure
from PIL import Image

from .compare import ROOT, commit_hash

# Each picture has its title, its group of the suite, and the cases that it shows.
PICTURES = {
    "ave": ("minimize_ave", "default.AVE", ["tridiagonal", "membrane_ave", "bearing"]),
    "lcp": ("solve_lcp", "default.LCP", ["dome", "aquifer", "heston", "plate"]),
    "qp": ("minimize_qp", "programs.Programs", ["two_bodies", "semidefinite", "linear"]),
    "friction": ("solve_contact", "friction.Friction", ["sheared_block", "ramp"]),
    "mcp": ("solve_mcp", "nonlinear.Nonlinear", ["bratu", "soap_film"]),
    "lsq": ("lsq_linear", "least_squares.LeastSquares", ["smoothing", "blurred", "operator"]),
}
# A few lines need no more colours than this, and the file is then a third of the size.
COLOURS = 64

#: Seconds for each n.
Curve = dict[int, float]


def curve(results: Results, group: str, case: str) -> Curve:
    """The sizes at which the case ran. asv has None for a failure, and NaN for a skip."""
    key = f"{group}.time_solve"
    if key not in results.get_all_result_keys():
        return {}
    params = results.get_result_params(key)
    values = results.get_result_value(key, params)
    return {
        int(n): seconds
        for (n, name), seconds in zip(product(*params), values, strict=True)
        if ast.literal_eval(name) == case and seconds is not None and not math.isnan(seconds)
    }


def draw(title: str, curves: dict[str, Curve], path: Path) -> None:
    figure = Figure((5.6, 3.4), layout="constrained")
    ax = figure.subplots()
    for (name, points), marker in zip(curves.items(), "osD^v", strict=False):
        ax.loglog(list(points), list(points.values()), marker=marker, label=name)
    sizes = sorted({n for points in curves.values() for n in points})
    least_rate = min(seconds / n for points in curves.values() for n, seconds in points.items())
    # The guide lies under every curve, so that it hides none.
    guide = [least_rate / 2 * n for n in sizes]
    ax.loglog(sizes, guide, "--", color="grey", label="in proportion to n")
    ax.set(xlabel="unknowns, n", ylabel="seconds", title=title)
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=100)
    Image.open(buffer).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(path)


def _measure(commit: str) -> None:
    """Have asv time just the cases that the pictures show."""
    asv = [sys.executable, "-m", "asv"]
    selection = []
    for _, group, cases in PICTURES.values():
        selection += ["--bench", rf"^{re.escape(group)}\.time_solve\(\d+, '({'|'.join(cases)})'\)"]
    run = subprocess.run([*asv, "run", "--show-stderr", *selection, f"{commit}^!"])
    if run.returncode:
        raise SystemExit("asv reports a failure, so nothing is drawn.")


def _results_for(commit: str, machine: str | None) -> Results:
    folder = Config.load().results_dir
    found = [
        results
        for results in (iter_results(folder) if os.path.isdir(folder) else ())
        if results.commit_hash == commit and machine in (None, results.params["machine"])
    ]
    if not found:
        raise SystemExit(f"{folder} has no results for {commit[:8]}. Pass --measure to make them.")
    if len(found) > 1:
        raise SystemExit(f"{folder} has {len(found)} runs of {commit[:8]}. Choose a --machine.")
    return found[0]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("commit", nargs="?", type=commit_hash, default="HEAD")
    parser.add_argument("--measure", action="store_true", help="first time the cases with asv")
    parser.add_argument("--machine", help="asv's name for it, if there are results from several")
    parser.add_argument("--folder", type=Path, default=ROOT / "docs" / "images")


def main(given: argparse.Namespace) -> None:
    folder = given.folder.resolve()
    os.chdir(ROOT)
    if given.measure:
        _measure(given.commit)
    results = _results_for(given.commit, given.machine)
    for name, (title, group, cases) in PICTURES.items():
        curves = {case: curve(results, group, case) for case in cases}
        missing = [case for case, points in curves.items() if not points]
        if missing:
            raise SystemExit(f"{group} has no times for {', '.join(missing)}.")
        path = folder / f"time_{name}.png"
        draw(title, curves, path)
        print(path)
