"""Other solvers for an obstacle problem, on the dome.

Each solver has its own process, one thread and a time limit.
"""

import argparse
import multiprocessing
import re
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ave_sparse import gallery

from ..peers.obstacle import PEERS
from ..problems.linear import TOL, residual
from ..timing import Job, those_that_pass

DOCS = Path(__file__).parents[2] / "docs"
# The grid points along a side of the largest dome in the manual.
LARGEST = 511


def _check(problem: gallery.LCP, x: np.ndarray) -> None:
    if not residual(problem, np.clip(x, problem.lb, problem.ub)) <= 1.01 * TOL:
        raise AssertionError("the answer misses the common residual")


def _attempts(name, sizes, pipe):
    """Send None at the start of each run, and seconds or a reason at the end of each size."""
    run, accuracies = PEERS[name]
    try:
        run(gallery.dome(25), accuracies[0])  # Imports and compilation are not timed.
        for m in sizes:
            problem, times = gallery.dome(m), []
            while accuracies and len(times) < 3 and sum(times) < 3:
                pipe.send(None)
                job = Job(partial(run, problem, accuracies[0]), partial(_check, problem))
                (seconds,) = those_that_pass(job, rounds=1)
                if seconds < np.inf:
                    times.append(float(seconds))
                else:
                    accuracies = accuracies[1:]
            pipe.send(min(times, default="inaccurate"))
    except (ImportError, MemoryError) as error:
        pipe.send("not installed" if isinstance(error, ImportError) else "too large")


def measure(name, sizes, limit):
    """Seconds for each size. A reason stands for the first size that fails, and all after it."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_attempts, args=(name, sizes, theirs))
    process.start()
    theirs.close()
    row, wait = [], 120
    while len(row) < len(sizes):
        message, wait = ours.recv() if ours.poll(wait) else f"> {limit:g}", limit
        if isinstance(message, str):
            row += [message] * (len(sizes) - len(row))
        elif message is not None:
            row.append(message)
            # Four times the unknowns take at least four times as long.
            if 4 * message > limit:
                row += [f"> {limit:g}"] * (len(sizes) - len(row))
    process.kill()
    process.join()
    return row


def table(rows, sizes):
    lines = [f"| Solver | {' | '.join(f'n = {m * m:,}' for m in sizes)} | Last over ours |"]
    lines.append("|---|" + "--:|" * (len(sizes) + 1))
    for name, row in rows.items():
        cells = [cell if isinstance(cell, str) else f"{cell:.3g}" for cell in row]
        ratio = "" if isinstance(row[-1], str) else f"{row[-1] / rows['ave_sparse'][-1]:.1f}"
        lines.append(f"| {name} | {' | '.join(cells)} | {ratio} |")
    return "\n".join(lines)


def draw(rows, sizes, path):
    figure = Figure((8, 4.6), layout="constrained")
    ax = figure.subplots()
    for (name, row), marker in zip(rows.items(), "osD^v<>pPX*h", strict=False):
        points = [(m * m, t) for m, t in zip(sizes, row, strict=True) if not isinstance(t, str)]
        style = {"color": "black", "linewidth": 2.5} if name == "ave_sparse" else {"linewidth": 1}
        if points:
            ax.loglog(*zip(*points, strict=True), marker=marker, label=name, **style)
    ax.set(xlabel="unknowns", ylabel="seconds", title="The dome, to a residual of 1e-8")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    figure.savefig(path, dpi=100)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--largest", type=int, default=LARGEST, help="grid points along a side")
    parser.add_argument("--limit", type=float, default=40, help="seconds for one run")
    parser.add_argument("--write", action="store_true", help="renew the manual's table and plot")


def main(given: argparse.Namespace) -> None:
    sizes, rows = [2**k - 1 for k in range(5, 13) if 2**k - 1 <= given.largest], {}
    ours = []
    for k, name in enumerate(PEERS):
        rows[name] = measure(name, sizes, given.limit)
        print(name, rows[name], flush=True)
        # Our runs are so short that one slow spell of the machine can cover a whole row.
        if k % 3 == 0 or k == len(PEERS) - 1:
            ours.append(measure("ave_sparse", sizes, given.limit) if k else rows[name])
    rows["ave_sparse"] = np.median(ours, axis=0).tolist()
    print(table(rows, sizes))
    if not given.write:
        return
    draw(rows, sizes, DOCS / "images" / "peers.png")
    page = DOCS / "performance.md"
    marked = r"(?s)(?<=<!-- peers -->\n).*(?=<!-- end peers -->)"
    page.write_text(re.sub(marked, f"\n{table(rows, sizes)}\n\n", page.read_text()))
