"""The rounds of a comparison and its report, with made-up measurements in place of asv's."""

from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.importorskip("asv")

from asv.config import Config
from asv.environment import ExistingEnvironment

from benchmarks.tracking.commits import Item, Workshop
from benchmarks.tracking.compare import MEASURES, play_round, report, still_open


class MadeUp:
    """Every measurement is 1e8, but for those that are given under (commit, case, measure)."""

    def __init__(self, values):
        self.values = values
        self.turns = []

    def server(self, build):
        return nullcontext(build)

    def measure(self, server, item):
        self.turns.append((server, item))
        return self.values.get((server, item.case, item.measure), 1e8), "its output"


def compared(values):
    workshop = MadeUp(values)
    history = {Item("group", 10, case, measure): [] for case in "ab" for measure in MEASURES}
    while still_open(history):
        play_round(workshop, "base", "head", history)
    return workshop.turns, report(history)


def test_the_commits_take_turns_to_go_first_and_only_a_suspect_is_measured_again():
    turns, _ = compared({("head", "a", "time_solve"): 1.5e8})
    suspect, other = (Item("group", 10, case, "time_solve") for case in "ab")
    assert [who for who, item in turns if item == suspect] == ["base", "head", "head", "base"] * 3
    assert sum(item == other for _, item in turns) == 6


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("commit", "value", "status", "words"),
    [
        ("head", 1.5e8, 1, "REGRESSED"),
        ("head", None, 1, "FAILS AT HEAD"),
        ("base", 1.5e8, 0, "PASSED"),
        ("base", None, 0, "does not run at BASE"),
    ],
)
def test_only_what_is_wrong_at_head_fails(measure, commit, value, status, words, capsys):
    assert compared({(commit, "a", measure): value})[1] == status
    assert words in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_server_imports_its_own_build_and_not_the_installed_package(tmp_path):
    (tmp_path / "ave_sparse.py").write_text("print('the chosen build'); raise ImportError")
    suite = Path(__file__).parents[2] / "benchmarks" / "suite"
    workshop = SimpleNamespace(
        environment=ExistingEnvironment(Config(), "same", {}, {}),
        config=SimpleNamespace(benchmark_dir=str(suite)),
    )
    with Workshop.server(workshop, tmp_path) as server:
        _, output = server.preimport()
    assert "the chosen build" in output
