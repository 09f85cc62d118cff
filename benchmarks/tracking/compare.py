"""Compare HEAD with an earlier commit through asv, and fail on a confirmed regression.

Both run the suite as it is in the checkout. `verdict` says how the rounds are judged.
"""

import argparse
import os
import re
import statistics
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

from asv.console import log
from asv.util import ProcessError, UserError

from ..tables import print_heading, print_row
from ..timing import Stopwatch
from . import verdict
from .commits import Item, Workshop
from .verdict import Round, Verdict

ROOT = Path(__file__).resolve().parents[2]
# Each measure of the suite has its heading, its rule, and the unit in which it is printed.
MEASURES = {
    "time_solve": ("Milliseconds", verdict.TIME, 1e-3),
    "track_allocated": ("Allocated MB", verdict.ALLOCATED, 1e6),
    "peakmem_process": ("Resident MB", verdict.RESIDENT, 1e6),
    "track_iterations": ("Iterations", verdict.ITERATIONS, 1),
}
History = dict[Item, list[Round]]


def verdict_of(item: Item, history: History) -> Verdict:
    _, rule, _ = MEASURES[item.measure]
    return verdict.judge(history[item], rule)


def still_open(history: History) -> list[Item]:
    return [item for item in history if verdict_of(item, history) is Verdict.OPEN]


def play_round(workshop: Workshop, base: Path, head: Path, history: History) -> None:
    """Measure each open item at both commits. New processes lay out their memory anew."""
    with workshop.server(base) as base_server, workshop.server(head) as head_server:
        for item in still_open(history):
            servers = [base_server, head_server]
            if len(history[item]) % 2:
                servers.reverse()  # Whatever the first to run gains or loses, each has in turn.
            outcomes = {server: workshop.measure(server, item) for server in servers}
            at_base, _ = outcomes[base_server]
            at_head, output = outcomes[head_server]
            history[item].append((at_base, at_head))
            if at_head is None:
                print(f"{item} fails at HEAD:\n{output}")


def _cell(item: Item, rounds: list[Round]) -> str:
    """The median at each commit."""
    _, _, unit = MEASURES[item.measure]
    medians = []
    for values in zip(*rounds, strict=True):
        medians.append("none" if None in values else f"{statistics.median(values) / unit:.4g}")
    return " to ".join(medians)


def _ratio(rounds: list[Round]) -> str:
    if any(None in pair for pair in rounds):
        return ""
    return f"{statistics.median(head / base for base, head in rounds):.2f}"


def report(history: History) -> int:
    """Print a row for each case and a line for each item of note, and return the exit status."""
    rows = defaultdict(dict)
    for item, rounds in history.items():
        row = rows[item.group, item.case, item.n]
        row[item.measure] = _cell(item, rounds)
        if item.measure == "time_solve":
            row["ratio"] = _ratio(rounds)
            row["rounds"] = len(rounds)
    print()
    print_heading("Case", "n", "Time ratio", "Rounds", *(entry[0] for entry in MEASURES.values()))
    for (group, case, n), row in rows.items():
        print_row(f"{group} {case}", n, *(row[key] for key in ("ratio", "rounds", *MEASURES)))
    print()
    verdicts = {item: verdict_of(item, history) for item in history}
    for item, found in verdicts.items():
        if found is not Verdict.PASSED:
            print(f"{item}: {found.value}, {_cell(item, history[item])}")
    failures = sum(found in verdict.FAILURES for found in verdicts.values())
    if failures:
        print(f"FAILED: {failures} of {len(verdicts)} measurements regressed or fail at HEAD.")
        return 1
    new = {(item.group, item.case) for item, found in verdicts.items() if found is Verdict.NEW}
    compared = len(rows) - len(new)
    print(f"PASSED: no regression is confirmed. {compared} of {len(rows)} cases were compared.")
    return 0


def commit_hash(name: str) -> str:
    command = ["git", "rev-parse", "--verify", "--quiet", f"{name}^{{commit}}"]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if found.returncode:
        raise argparse.ArgumentTypeError(f"{name} is not a commit")
    return found.stdout.strip()


def _compare(base: str, head: str, pattern: re.Pattern[str], scratch: Path) -> int:
    stopwatch = Stopwatch()
    workshop = stopwatch.call(Workshop, scratch)
    base_build = stopwatch.call(workshop.build, base, "base")
    head_build = stopwatch.call(workshop.build, head, "head")
    history: History = {
        Item(group, n, case, measure): []
        for group, n, case in stopwatch.call(workshop.discover, head)
        for measure in MEASURES
        if pattern.search(f"{group} {case}")
    }
    log.flush()
    if not history:
        raise UserError(f"no case matches {pattern.pattern!r}")
    while still_open(history):
        print(f"{stopwatch.seconds:.0f} s: a round of {len(still_open(history))} measurements")
        stopwatch.call(play_round, workshop, base_build, head_build, history)
    print(f"{stopwatch.seconds:.0f} s: from {base[:8]} (BASE) to {head[:8]} (HEAD)")
    return report(history)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("base", type=commit_hash, metavar="BASE", help="a commit, branch or tag")
    parser.add_argument(
        "--only", type=re.compile, default="", metavar="REGEX", help="the cases to compare"
    )


def main(given: argparse.Namespace) -> int:
    os.chdir(ROOT)
    os.environ.pop("AVE_BENCH_MAX_N", None)  # Each case has its own size.
    if subprocess.run(["git", "diff", "--quiet", "HEAD", "--", "ave_sparse"]).returncode:
        print("The package has changes that are not committed. They are not measured.")
    log.enable()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            return _compare(given.base, commit_hash("HEAD"), given.only, Path(scratch))
        except (ProcessError, UserError) as error:
            log.flush()
            print(f"No comparison was made: {error}")
            return 2
