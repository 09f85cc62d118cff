"""Count false claims and failures over planted problems, for every function."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections import Counter, defaultdict

from .verdicts import FAULTS, VERDICTS, Trial

FUNCTIONS = ("ave", "lcp", "program", "least_squares", "nonlinear", "models", "friction")
# The share of a function's problems that may end neither solved nor proved to have no solution.
MOST_UNSOLVED = 0.01
# A row lists this many seeds for each verdict but "right", which are enough to start debugging.
EXAMPLES = 5


def run(function: str, seed: int) -> Trial:
    """Draw, solve and judge one problem."""
    return importlib.import_module(f"{__package__}.{function}").trial(seed)


def _row(seeds_by_verdict: dict[str, list[int]]) -> str:
    """The count of each verdict, and the first seeds that went wrong."""
    row = "".join(f"{len(seeds_by_verdict[verdict]):>6} {verdict}" for verdict in VERDICTS)
    for verdict in VERDICTS[1:]:
        if seeds_by_verdict[verdict]:
            row += f"  {verdict}: {seeds_by_verdict[verdict][:EXAMPLES]}"
    return row


def sweep(function: str, seeds: range) -> bool:
    """Print a row for each kind of problem, and return whether the function passes."""
    found: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    totals: Counter[str] = Counter()
    for seed in seeds:
        trial = run(function, seed)
        found[trial.kind][trial.verdict].append(seed)
        totals[trial.verdict] += 1
    for kind, seeds_by_verdict in sorted(found.items()):
        print(f"{function:14}{kind:16}{_row(seeds_by_verdict)}", flush=True)
    faults = sum(totals[verdict] for verdict in FAULTS)
    return not faults and totals["unsolved"] <= MOST_UNSOLVED * len(seeds)


def explain(function: str, seed: int) -> bool:
    """Print all that is known of one trial, and return whether it is free of faults."""
    trial = run(function, seed)
    result = trial.result
    print(f"{function} {seed}: {trial.kind}, {trial.verdict}")
    print(f"  problem     {trial.description}")
    print(f"  status      {result.status.name} by {result.method}. {result.message}")
    print(f"  residual    {result.residual:.1e}")
    print(f"  estimate    {trial.estimate:.1e}")
    if trial.error is not None:
        print(f"  true error  {trial.error.size:.1e}")
        print(f"  rounding    {trial.error.rounding:.1e}")
    return trial.verdict not in FAULTS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planted", description=__doc__)
    parser.add_argument("functions", nargs="*", help=", ".join(FUNCTIONS))
    parser.add_argument(
        "--seeds", default="0:5000", metavar="A:B", help="A to B - 1, each function"
    )
    parser.add_argument("--explain", type=int, metavar="SEED", help="describe one trial in full")
    given = parser.parse_args()
    functions = given.functions or FUNCTIONS
    if given.explain is None:
        seeds = range(*map(int, given.seeds.split(":")))
        passed = [sweep(function, seeds) for function in functions]
    else:
        passed = [explain(function, given.explain) for function in functions]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
