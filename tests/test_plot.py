import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from planting import solve
from scipy.optimize import LinearConstraint

from ave_sparse import gallery, minimize_qp, plot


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


SQUARE = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "triangles": [[0, 1, 2], [0, 2, 3]]}


def test_mesh_draws_a_field_with_its_prescribed_values_and_contact(ax):
    bounds = ([0, 0, 2], [1, 1, 2])
    plot.mesh([0, 0.5, 2], **SQUARE, unknowns=[1, -1, 0, 2], prescribed=7, bounds=bounds, ax=ax)
    assert_array_equal(ax.collections[0].get_array(), [0.5, 7, 0, 2])
    assert_array_equal(ax.lines[-1].get_xydata(), [[1, 1]])
    assert labels(ax) == ["at the lower bound"]


def test_mesh_moves_the_nodes_and_marks_those_that_a_constraint_presses(ax):
    rows = LinearConstraint(np.eye(8)[[1, 5]], [1, -1])
    result = minimize_qp(np.eye(8), np.zeros(8), constraints=rows)
    plot.mesh(result, **SQUARE, constraints=rows, magnify=0.25, ax=ax)
    assert_allclose(ax.collections[0].get_array(), [1, 0, 0, 0], atol=1e-8)
    assert_allclose(ax.lines[-1].get_xydata(), [[0, 0.25]])
    assert labels(ax) == ["in contact"]


@pytest.mark.parametrize("name", ["disc", "plate", "skinning", "resting"])
def test_mesh_draws_the_gallerys_problems(name, ax):
    problem = getattr(gallery, name)(3)
    plot.mesh(solve(problem), *problem.mesh, bounds=problem.bounds, ax=ax)
    assert labels(ax) == ["at the lower bound"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1, 2, 3]}, "pass unknowns"),
        ({"x": [1, 2, 3, np.nan]}, "x contains NaN"),
        ({"points": np.zeros((2, 4))}, r"points must have shape \(nodes, 2\)"),
        ({"triangles": [[1, 2, 4]]}, "triangles must hold indices from 0 to 3"),
        ({"triangles": [[0, 1, 2, 3]]}, "triangles must have shape"),
        ({"unknowns": [0.0, 1, 2, 3]}, "unknowns must hold integers"),
        ({"prescribed": [1, 2]}, "prescribed must be a number or"),
        ({"constraints": LinearConstraint(np.ones(4), 0)}, "result of minimize_qp"),
    ],
)
def test_mesh_names_bad_input(arguments, message, ax):
    with pytest.raises((ValueError, TypeError), match=message):
        plot.mesh(**{"x": np.ones(4)} | SQUARE | arguments, ax=ax)


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        plot.solution([1, 2])


DRAWINGS = {
    "line": lambda ax: plot.solution([0, 0.5, 1, 1], bounds=(0, 1), ax=ax),
    "grid": lambda ax: plot.solution([0, 0.5, 1, 1], (2, 2), bounds=(0, 1), ax=ax),
    "mesh": lambda ax: plot.mesh([0, 0, 0, 1], **SQUARE, bounds=(0, 1), ax=ax),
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
