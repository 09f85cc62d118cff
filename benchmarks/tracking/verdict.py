"""Whether HEAD is worse than BASE, from rounds in each of which both were measured.

Each round is a vote. The two commits run within a moment of each other, so a slow spell of the
machine seldom falls on one alone, and when it does it costs one vote however deep it is. Rounds go
on until one side leads by enough. This is Wald's sequential test on the signs.
"""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

#: A measurement at BASE and at HEAD. None stands for a failure, a wrong answer or a skip.
Round = tuple[float | None, float | None]

# After this many rounds with no side far enough ahead, the change is too near the limit to call.
MOST_ROUNDS = 20


class Rule(NamedTuple):
    #: A round votes against HEAD if it exceeds BASE by more than this share, and `slack` besides.
    share: float
    slack: float
    #: The lead that the votes for HEAD need to pass it.
    to_pass: int
    #: The lead that the votes against it need to confirm a regression.
    to_confirm: int

    def exceeded(self, base: float, head: float) -> bool:
        return head > base + self.share * base + self.slack


# A fifth is halfway, as a ratio, between no change and half as slow again. If noise turned one vote
# in five, these leads would fail 1 harmless case in 4,000, and miss 1 slowed case in 60.
TIME = Rule(share=0.2, slack=0, to_pass=3, to_confirm=6)
# These hardly vary between runs. Python's own caches and free lists account for the slack.
ALLOCATED = Rule(share=0.1, slack=100e3, to_pass=1, to_confirm=2)
# The allocator takes memory from the system in lumps of a few megabytes.
RESIDENT = Rule(share=0.1, slack=5e6, to_pass=1, to_confirm=3)
# A change in rounding can add a step to a long run.
ITERATIONS = Rule(share=1 / 6, slack=0, to_pass=1, to_confirm=2)


class Verdict(Enum):
    OPEN = "not yet decided"
    PASSED = "passed"
    NEW = "does not run at BASE"
    UNCLEAR = "too near the limit to call"
    REGRESSED = "REGRESSED"
    BROKEN = "FAILS AT HEAD"


FAILURES = (Verdict.REGRESSED, Verdict.BROKEN)


def judge(rounds: Sequence[Round], rule: Rule) -> Verdict:
    """The verdict so far. `Verdict.OPEN` asks for another round."""
    if any(head is None for _, head in rounds):
        return Verdict.BROKEN
    if any(base is None for base, _ in rounds):
        return Verdict.NEW
    votes_against = sum(rule.exceeded(base, head) for base, head in rounds)
    votes_for = len(rounds) - votes_against
    if votes_against - votes_for >= rule.to_confirm:
        return Verdict.REGRESSED
    if votes_for - votes_against >= rule.to_pass:
        return Verdict.PASSED
    if len(rounds) >= MOST_ROUNDS:
        return Verdict.UNCLEAR
    return Verdict.OPEN
