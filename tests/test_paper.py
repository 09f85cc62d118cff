"""The numbers that Luo, Liu, Chen and Wang print."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planting import solve

from ave_sparse import AVEObjective, Status, gallery


def updates(problem, x0, method):
    points = []
    result = solve(problem, x0, method, 1e-6, points.append, per_block=True)
    return result, np.array(points)


@pytest.mark.parametrize(
    ("x0", "points", "values"),
    [
        ([0.6, 1.2], [[-2 / 3, 7 / 3], [-2 / 19, 39 / 19]], [-36 / 25, -23 / 18, -77 / 38]),
        ([-0.6, 1.2], [[-2 / 19, 39 / 19]], [-21 / 25, -77 / 38]),
    ],
)
def test_table_1(x0, points, values):
    problem = gallery.example_4_1()
    f, found = AVEObjective(problem.A, problem.b), updates(problem, x0, "mgsm")[1]
    assert_allclose(found, points, rtol=1e-13)
    assert_allclose([f(x) for x in [x0, *found]], values, rtol=1e-13)


@pytest.mark.parametrize(("method", "count"), [("bcd", 1), ("mgsm", 2)])
def test_table_2(method, count):
    problem = gallery.example_4_1()
    result = solve(problem, problem.x0, method, 1e-6)
    assert result.nblock == count
    assert result.residual < 1e-15  # The paper's two figures are rounding error.
    assert result.fun == pytest.approx(-77 / 38)


def test_mgsm_takes_three_updates_from_zero():
    assert updates(gallery.example_4_1(), None, "mgsm")[0].nblock == 3


@pytest.mark.parametrize(
    ("n", "row"),
    [
        (1000, "2000 9.1891e-08 6000 3.0374e-07"),
        (1500, "2250 8.8970e-07 9000 3.0432e-07"),
        (2000, "3000 7.7050e-07 12000 3.0461e-07"),
        (2500, "3750 6.8916e-07 15000 3.0478e-07"),
        (3000, "4500 6.2911e-07 18000 3.0490e-07"),
    ],
)
def test_table_3(n, row):
    results = [solve(gallery.tridiagonal(n), None, method, 1e-6) for method in ("bcd", "mgsm")]
    assert " ".join(f"{r.nblock} {r.residual:.4e}" for r in results) == row


def test_example_4_3_is_solved_by_one_block_update():
    problem = gallery.example_4_3()
    result, points = updates(problem, problem.x0, "bcd")
    assert result.success
    assert_allclose(points, [[2, 4]])


def test_example_4_3_makes_mgsm_cycle():
    problem = gallery.example_4_3()
    result, points = updates(problem, problem.x0, "mgsm")
    assert result.status == Status.DIVERGED
    assert_allclose(points[:4], [[-30, 4], [2, -12]] * 2)
