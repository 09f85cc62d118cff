import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from planting import solve

from ave_sparse import gallery, plot


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_convergence_draws_each_history_under_its_label_as_typed(ax):
    results = {"_a": solve(gallery.dome(5)), r"$\b$": solve(gallery.dome(9), method="bcd")}
    plot.convergence(results, ax=ax)
    assert labels(ax) == list(results)
    assert_array_equal(ax.lines[1].get_ydata(), results[r"$\b$"].history)


def test_path_draws_the_papers_iterates(ax):
    problem = gallery.example_4_1()
    plot.path(problem.A, problem.b, problem.x0, ax=ax)
    assert_allclose(ax.lines[1].get_xydata(), [[0.6, 1.2], [-2 / 3, 7 / 3], [-2 / 19, 39 / 19]])
    with pytest.raises(ValueError, match="2 x 2"):
        plot.path(np.eye(3), np.ones(3), ax=ax)


def test_pairing_draws_two_colours_for_a_chain(ax):
    plot.pairing(gallery.tridiagonal(12).A, ax=ax)
    assert labels(ax) == ["colour 1", "colour 2"]
    assert len(ax.collections[0].get_offsets()) == 34


def test_solution_marks_the_contact_set(ax):
    plot.solution([0, 0.5, 1, 0], bounds=(0, 1), ax=ax)
    assert [list(line.get_xdata()) for line in ax.lines[1:]] == [[0, 3], [2]]


def test_solution_on_a_grid(ax):
    problem = gallery.torsion(12)
    result = solve(problem)
    plot.solution(result, (12, 12), bounds=problem.bounds, ax=ax)
    assert_array_equal(ax.images[0].get_array().ravel(), result.x)
    assert labels(ax) == ["at the upper bound"]


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        plot.solution([1, 2])


DRAWINGS = {
    "line": lambda ax: plot.solution([0, 0.5, 1, 1], bounds=(0, 1), ax=ax),
    "grid": lambda ax: plot.solution([0, 0.5, 1, 1], (2, 2), bounds=(0, 1), ax=ax),
    "pattern": lambda ax: plot.pairing(np.ones((12, 12)) + 20 * np.eye(12), ax=ax),
    "path": lambda ax: plot.path(3 * np.eye(2), [1, 2], ax=ax),
    "curves": lambda ax: plot.convergence([solve(gallery.dome(5))] * 5, ax=ax),
}


@pytest.mark.parametrize("layout", ["constrained", None])
@pytest.mark.parametrize("name", DRAWINGS)
def test_a_legend_is_in_the_figure_and_covers_nothing(name, layout):
    figure = Figure(layout=layout)
    ax = DRAWINGS[name](figure.subplots())
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert all(figure.bbox.contains(*corner) for corner in legend.corners())
    assert not any(legend.overlaps(a.get_window_extent()) for a in [*figure.axes, ax.xaxis.label])
