"""Solve each case of the suite at small n, and fail if it takes more iterations than on record.

Every answer is checked, and nothing is timed.
"""

import argparse
import json
from pathlib import Path

from ..suite.catalogue import groups
from .verdict import ITERATIONS

RECORD = Path(__file__).with_name("iterations.json")


def count() -> dict[str, int]:
    """The iterations of each case, at its smallest size and at the one that is compared."""
    counts = {}
    for title, group in groups().items():
        for name, case in group.cases.items():
            for n in sorted({group.sizes[0], case.compared} - {None}):
                key = f"{title} {name} {n}"
                benchmark = group()
                try:
                    benchmark.setup(n, name)
                    counts[key] = benchmark.track_iterations(n, name)
                    benchmark.teardown(n, name)
                except Exception as error:
                    error.add_note(f"in {key}")
                    raise
    return counts


def complaints(recorded: dict[str, int], counts: dict[str, int]) -> list[str]:
    found = [f"{key} is on record, and not in the suite" for key in recorded if key not in counts]
    for key, taken in counts.items():
        if key not in recorded:
            found.append(f"{key} is not on record")
        elif ITERATIONS.exceeded(recorded[key], taken):
            found.append(f"{key} takes {taken} iterations, up from {recorded[key]}")
    return found


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", action="store_true", help="accept the present counts")


def main(given: argparse.Namespace) -> int:
    counts = count()
    if given.record:
        RECORD.write_text(json.dumps(counts, indent=2) + "\n")
        print(f"Recorded {len(counts)} counts in {RECORD}.")
        return 0
    found = complaints(json.loads(RECORD.read_text()), counts)
    if found:
        print(*found, sep="\n")
        print("If that is meant, run `python -m benchmarks iterations --record`.")
        return 1
    print(f"All {len(counts)} counts are within the record.")
    return 0
