"""Printing results as Markdown tables."""

import math
import statistics
from collections.abc import Sequence


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(statistics.fmean(map(math.log, values)))


def summary(ratios: Sequence[float]) -> str:
    return f"geometric mean {geometric_mean(ratios):.2f}, worst {max(ratios):.2f}"
