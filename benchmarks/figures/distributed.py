"""The figures of docs/distributed.md. Run it under ``mpiexec``, one name at a time for memory."""

import argparse
import ctypes
import resource
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count, product
from pathlib import Path
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.optimize import OptimizeResult

from ave_sparse import gallery, petsc
from ave_sparse.gallery._grids import hemisphere

from ..options import add_names, add_small
from ..peers import petsc_bounded
from ..peers.yardsticks import HYPRE, against_fastest
from ..problems.distributed import COMM, collected, gathered, matrix, prepared, vector
from ..problems.linear import TOL, check, check_result, origin, violation
from ..problems.systems import System, glued
from ..tables import summary
from ..timing import Job, timed
from .linear import Call

show = PETSc.Sys.Print
BODIES = ("towers", "mortar_towers")
# PETSc adds up events that share a name, so each gets a number of its own.
_EVENT_NUMBERS = count()


def _job(problem: Any) -> Job:
    if isinstance(problem, gallery.QP):
        return Job(prepared(problem), lambda result: check_result(problem, collected(result)))
    return Job(prepared(problem), lambda result: check(problem, gathered(result.x)))


def peers(small: bool) -> None:
    """Seconds on a dome, beside PETSc's solvers on the same ranks."""
    problem = gallery.dome(31 if small else 511)
    target = TOL * violation(problem, origin(problem))
    M = matrix(problem.M)
    q, lb, ub = (vector(M, values) for values in (problem.q, problem.lb, problem.ub))

    def solve(name: str) -> tuple[PETSc.Vec, int]:
        if name != "ave_sparse":
            return petsc_bounded.solve(name, M, q, lb, ub, target)
        result = petsc.solve_lcp(M, q, bounds=(lb, ub))
        return result.x, result.nit

    for name in ("ave_sparse", *petsc_bounded.NAMES, "ave_sparse"):
        COMM.barrier()
        job = Job(partial(solve, name), lambda answer: check(problem, gathered(answer[0])))
        seconds, (_, nit) = timed(job)
        show(f"{name}: {seconds:.2f} s, {nit} iterations", flush=True)


def linear(small: bool) -> None:
    """Seconds beside hypre's solve of the linear system with no obstacle, on the same ranks."""
    for call in Call("dome", (511,), 31), Call("dome", (63, 3), 9):
        label, problem = call.make(small)
        system = System(problem.M, problem.M @ np.cos(np.arange(len(problem.q)) / 1e4))
        ours, theirs, _ = against_fastest(_job(problem), system, HYPRE, rounds=5)
        show(f"{label}: {ours:.2f} s, or {ours / theirs:.2f} times hypre's", flush=True)


def counts(small: bool) -> None:
    """Iterations at a million unknowns."""
    calls = [Call(name, (1000,), 31) for name in ("dome", "torsion", "membrane_ave")]
    for call in *calls, Call("signorini", (192,), 12):
        label, problem = call.make(small)
        _, result = timed(_job(problem))
        show(f"{COMM.size} ranks, {label}: {result.nit} iterations", flush=True)


def _own_rows_of_dome(m: int) -> tuple[PETSc.Mat, PETSc.Vec]:
    lb = PETSc.Vec().createMPI(m * m, comm=COMM)
    start, stop = lb.getOwnershipRange()
    i, j = np.divmod(np.arange(start, stop), m)
    lb.array[:] = hemisphere(np.hypot(4 * (i + 1) / (m + 1) - 2, 4 * (j + 1) / (m + 1) - 2))
    present = np.column_stack([i > 0, j > 0, i >= 0, j < m - 1, i < m - 1])
    columns = (i * m + j)[:, None] + [-m, -1, 0, 1, m]
    values = np.broadcast_to([-1.0, -1, 4, -1, -1], present.shape)
    indptr = np.r_[0, np.cumsum(present.sum(axis=1))].astype(PETSc.IntType)
    csr = (indptr, columns[present].astype(PETSc.IntType), values[present])
    return PETSc.Mat().createAIJ([lb.getSizes()] * 2, csr=csr, comm=COMM), lb


def _parts(run: Callable[..., OptimizeResult]) -> tuple[OptimizeResult, np.ndarray]:
    """The result of `run`, and each iteration's messages, reductions and seconds in PETSc's log."""
    PETSc.Log.begin()
    events = []

    def next_event(_: Any = None) -> None:
        if events:
            events[-1].end()
        events.append(PETSc.Log.Event(f"part {next(_EVENT_NUMBERS)}"))
        events[-1].begin()

    next_event()
    result = run(callback=next_event)
    events[-1].end()
    keys = ("numMessages", "numReductions", "time")
    return result, np.array([[event.getPerfInfo()[key] for key in keys] for event in events[:-1]])


def _show_traffic(parts: np.ndarray, megabytes: float) -> None:
    show(f"{COMM.size} ranks, {len(parts)} iterations, {megabytes:.0f} MB on rank 0")
    show(f"  messages, reductions, seconds to the end of the first: {parts[0].round(2)}")
    show(f"  and in each later one: {parts[1:].mean(axis=0).round(2)}", flush=True)


def traffic(small: bool) -> None:
    """Messages, reductions and memory on a dome, which no rank ever holds whole."""
    side = 100 if small else 1000
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    M, lb = _own_rows_of_dome(side)
    run = partial(petsc.solve_lcp, M, lb.duplicate(), bounds=(lb, None))
    result, parts = _parts(run)
    peak = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    check(replace(gallery.dome(side), lb=gathered(lb)), gathered(result.x))
    _show_traffic(parts, peak)


def _drawn(family: str, n: int, seed: int = 0) -> gallery.QP:
    return gallery.draw(family, n, seed, numbering="node", supports="identity", units="m")


def contact(small: bool) -> None:
    """Seconds beside GAMG's solve of the same bodies glued together, on the same ranks."""
    ratios = []
    for family, seed in product(BODIES, range(100, 103)):
        problem = _drawn(family, 2000 if small else 60_000, seed)
        ours, theirs, _ = against_fastest(_job(problem), glued(problem), ["GAMG"], rounds=1)
        ratios.append(ours / theirs)
        show(f"{family}, seed {seed}: {ours:.2f} s, or {ratios[-1]:.2f} times GAMG's", flush=True)
    show(summary(ratios))


def contact_counts(small: bool) -> None:
    """Iterations over a tenfold size."""
    for family, n in product(BODIES, [2000] if small else [15_000, 150_000]):
        problem = _drawn(family, n)
        _, result = timed(_job(problem))
        show(f"{COMM.size} ranks, {family}, n = {len(problem.q)}: {result.nit}", flush=True)


def _resident_megabytes() -> float:
    ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def contact_traffic(small: bool) -> None:
    """Messages, reductions, and the memory that a rank holds during the iterations, on glibc."""
    problem = _drawn("towers", 2000 if small else 150_000)
    held = [_resident_megabytes()]
    run = prepared(problem)
    result, parts = _parts(run)
    check_result(problem, collected(result))
    run(callback=lambda x: held.append(_resident_megabytes()), options={"maxiter": 2})
    _show_traffic(parts, max(held) - held[0])


PARTS = {
    part.__name__: part
    for part in (peers, linear, counts, traffic, contact, contact_counts, contact_traffic)
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_names(parser, PARTS)
    add_small(parser)


def main(given: argparse.Namespace) -> None:
    for name in given.names or PARTS:
        PARTS[name](given.small)
