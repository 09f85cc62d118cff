"""Which methods a problem is sent to. Routes are read without solving."""

import gc
import re
import weakref
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from planting import dominant, solve
from scipy.sparse.linalg import aslinearoperator

from ave_sparse import LCPSolver, Status, gallery, minimize_qp, show_options, solve_lcp
from ave_sparse._checks.bounds import read_bounds
from ave_sparse._engine.method import Method
from ave_sparse._engine.route import follow
from ave_sparse._lcp.findings import LinearFindings
from ave_sparse._lcp.methods import METHODS
from ave_sparse._lcp.problem import AVEProblem, LCPProblem
from ave_sparse._lcp.problem.ave import ave_system, read_B
from ave_sparse._lcp.problem.lcp import lcp_system
from ave_sparse._lcp.route import TABLE
from ave_sparse._lcp.run import Run
from ave_sparse._lcp.setup import LinearSetup
from ave_sparse._operators import as_operator
from ave_sparse._system.parallel import ONE_THREAD

MANUAL = (Path(__file__).parents[2] / "docs" / "methods.md").read_text("utf-8")


def findings_of(given, cold=True):
    if isinstance(given, gallery.AVE):
        problem = AVEProblem(
            ave_system(as_operator(given.A, "A"), read_B(given.B, len(given.b))),
            given.b,
            ONE_THREAD,
        )
    else:
        system, box = lcp_system(as_operator(given.M, "M")), read_bounds(given.bounds, len(given.q))
        problem = LCPProblem(system, -given.q, *box, ONE_THREAD)
    run = Run(problem, 1e-8, None if cold else problem.origin, np.inf)
    return LinearFindings(LinearSetup(problem.system), run)


def route(findings):
    return (job.method.name for job in follow(TABLE, findings))


def plain(M):
    n = M.shape[0]
    return gallery.LCP(M, -np.ones(n), np.zeros(n), np.full(n, np.inf))


ROUTES = {
    "tiny": (lambda: gallery.dome(8), ["active-set"]),
    "dominant": (lambda: gallery.tridiagonal(1000), ["bcd"]),
    "small field": (lambda: gallery.dome(30), ["sor", "multigrid"]),
    "large field": (lambda: gallery.dome(120), ["multigrid"]),
    "bearing": (lambda: gallery.bearing(60), ["bcd", "nested-newton"]),
    "plane solid": (lambda: gallery.punch(30, 2), ["condensation"]),
    "large solid": (lambda: gallery.punch(14), ["multigrid"]),
    "operator": (lambda: plain(aslinearoperator(dominant(200))), ["projected-cg", "newton"]),
    "skew operator": (lambda: plain(aslinearoperator(dominant(200, False))), ["newton"]),
    "indefinite": (
        lambda: plain(-dominant(10)),
        ["newton", "interior-point", "certificate", "lemke", "enumeration"],
    ),
}


@pytest.mark.parametrize("name", ROUTES)
def test_a_route_begins_as_the_manual_says(name, monkeypatch):
    make, expected = ROUTES[name]
    monkeypatch.setattr(Method, "stages", classmethod(lambda kind, findings: [kind]))
    findings = findings_of(make())
    for _ in range(2):  # To ask changes nothing.
        assert list(islice(route(findings), len(expected))) == expected


@pytest.mark.parametrize("angle", np.linspace(0, np.pi / 2, 7))
def test_fibres_go_to_multigrid_at_any_angle(angle):
    assert next(route(findings_of(gallery.fibres(7, angle=angle)))) == "multigrid"


@pytest.mark.parametrize("refinements", [5, 6, 7, 8])
def test_convection_takes_a_few_multigrid_iterations_on_any_mesh(refinements):
    pytest.importorskip("skfem")
    result = solve(gallery.plume(refinements))
    assert (result.success, result.method, result.nit <= 10) == (True, "multigrid", True)


def test_a_warm_start_on_a_band_goes_to_active_sets():
    assert next(route(findings_of(gallery.tridiagonal(1000), cold=False))) == "active-set"


def test_the_manual_has_the_same_table():
    section = MANUAL.partition("## The rule of `auto`")[2].partition("\n## ")[0]
    assert re.findall(r"^\|.*\| `([a-z-]+)`.*\|$", section, re.M) == [row[0].name for row in TABLE]


def test_the_manual_lists_every_method():
    section = MANUAL.partition("\n## ")[0]
    assert re.findall(r"^\| `([a-z-]+)` \|", section, re.M) == list(METHODS)


@pytest.mark.parametrize("name", ROUTES)
def test_every_stage_can_be_asked_for(name):
    problem = ROUTES[name][0]()
    result = solve(problem)
    assert result.stages[-1].method == result.method
    assert (result.stages[-1].status == Status.CONVERGED) == result.success
    assert sum(stage.nit for stage in result.stages) == result.nit
    for stage in result.stages:
        assert stage.seconds >= 0
        assert stage.message.endswith(".")
        assert show_options(stage.method, disp=False).startswith(stage.method)
        assert solve(problem, method=stage.method, maxiter=2).method == stage.method


def test_the_stages_of_a_program_can_be_asked_for():
    problem = gallery.two_bodies(20)
    arguments = {"K": problem.K, "q": problem.q, "constraints": problem.constraints}
    assert minimize_qp(**arguments, method=minimize_qp(**arguments).method).success


@pytest.mark.parametrize("name", ["large field", "plane solid", "indefinite"])
def test_a_solver_frees_its_set_up_without_the_garbage_collector(name):
    problem = ROUTES[name][0]()
    gc.disable()
    try:
        solver = LCPSolver(problem.M)
        solver.solve(problem.q, bounds=problem.bounds)
        matrix = weakref.ref(solver._prepared.setup.system.A)
        del solver
        assert matrix() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("units", ["m", "mm"])
@pytest.mark.parametrize("seed", range(3))
def test_a_plate_is_condensed_in_any_units(seed, units):
    plate = gallery.draw("mindlin", 9000, seed, units=units)
    result = solve_lcp(plate.M, plate.q, bounds=plate.bounds)
    assert result.success
    assert result.method == "condensation"


def test_quadratic_elements_go_to_multigrid_with_no_ordering():
    findings = findings_of(gallery.draw("quadratic", 20_000, 1))
    assert next(route(findings)) == "multigrid"
    assert not findings.setup.reusable.analyses


def test_multigrid_is_left_once_its_rate_promises_to_cost_more_than_factors():
    """Its elements are smaller than it is thick, so that it looks like a membrane."""
    result = solve(gallery.draw("mindlin", 100_000, 5))
    *_, cycled, last = result.stages
    assert (result.success, cycled.method, last.method) == (True, "multigrid", "condensation")
    assert cycled.nit <= 4


@pytest.mark.parametrize("seed", [25, 30])
def test_multigrid_lifts_a_stiff_inclusion_off_its_obstacle(seed):
    result = solve(gallery.draw("jumping", 20_000, seed))
    assert (result.success, result.method) == (True, "multigrid")
