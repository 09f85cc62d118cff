"""Nested dissection: its factors against dense algebra, and what METIS must leave alone."""

import ctypes
import ctypes.util
import os
import platform
import signal
import subprocess
import sys
import types

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import splu
from symmetric_matrices import factorised, laplacian, patterns, quasi_definite

from ave_sparse import LCPSolver, gallery
from ave_sparse._kernels import ordering
from ave_sparse._linalg import dissection, elimination
from ave_sparse._linalg.node_graph import NodeGraph
from ave_sparse._linalg.supernodal import Analysis, TooWide

pytest.importorskip("pymetis")
glibc = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it needs glibc")


def solid(m):
    """The pattern of a cube of hexahedra, with three unknowns a node."""
    line = abs(laplacian(m, 1))
    K = sparse.kron(sparse.kron(sparse.kron(line, line), line), np.ones((3, 3)), format="csr")
    K.eliminate_zeros()
    return K


def dissected(indptr, indices):
    graph = NodeGraph(indptr, indices, np.zeros(len(indptr) - 1, bool))
    return dissection.dissected(graph, graph.weight > 0)


@pytest.fixture
def calls(monkeypatch):
    made, dissect = [], dissection.dissected
    monkeypatch.setattr(elimination, "dissected", lambda *a: made.append(1) or dissect(*a))
    return made


@settings(max_examples=200)
@given(patterns())
def test_a_dissected_pattern_of_any_kind_gives_a_true_factorisation(case):
    H, rng = quasi_definite(*case), case[2]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elimination, "FEW_FLOPS", -1)
        patch.setattr(elimination, "dissection_flops", lambda _: -1)
        # Each order that is priced is cheaper than the one before, so dissection's is taken.
        prices = iter([3, 2, 1])
        patch.setattr(elimination.Elimination, "flops", property(lambda _: next(prices)))
        factor, sound = factorised(H, case[1])
    x = rng.standard_normal(len(H))
    assert sound
    assert_allclose(factor.solve(H @ x), x, atol=1e-10)


@pytest.mark.parametrize("kind", ["star", "pairs", "path", "bipartite", "random", "none"])
def test_every_node_of_an_odd_graph_is_ordered_once(kind):
    n, rng = 3000, np.random.default_rng(0)
    i = np.arange(n)
    ends = {
        "star": (i, 0 * i),
        "pairs": (i, i ^ 1),
        "path": (i[1:], i[:-1]),
        "bipartite": (i.repeat(20), np.tile(i[:20], n)),
        "random": rng.integers(0, n, (2, 5 * n)),
        "none": (i, i),
    }[kind]
    G = sparse.csr_array((np.ones(len(ends[0])), tuple(ends)), shape=(n, n))
    indices, indptr = sparse.safely_cast_index_arrays(G + G.T, np.int32)
    count = len(NodeGraph(indptr, indices, np.zeros(n, bool)).weight)
    assert np.array_equal(np.sort(dissected(indptr, indices)), i[:count])


def test_a_given_order_has_no_more_fill_than_superlu_finds_in_it():
    K = laplacian(9, 3)
    order, ones = dissected(K.indptr, K.indices), np.ones(9**3, np.int32)
    _, _, width, below = ordering.eliminate_all(K.indptr, K.indices, ones, 1e9, bool, order)
    theirs = splu(K[order][:, order].tocsc(), "NATURAL", 0.0, options={"SymmetricMode": True})
    assert 0.9 * theirs.L.nnz <= width @ (below + (width + 1) / 2) <= theirs.L.nnz


def flops_with_planes(sides, faces=((0, 0),) * 3):
    """Of George's dissection of a box of nodes. `faces` says which have a separator beyond them."""
    if not all(sides):
        return 0
    axis = int(np.argmax(sides))
    width = 3 * np.prod(sides) // sides[axis]
    below = 3 * (np.prod(np.add(sides, np.sum(faces, axis=1))) - np.prod(sides))
    total, (low, high) = width * (below * (below + width) + width**2 / 3), faces[axis]
    for length, ends in (sides[axis] // 2, (low, 1)), ((sides[axis] - 1) // 2, (1, high)):
        half = [
            (*old[:axis], new, *old[axis + 1 :]) for old, new in ((sides, length), (faces, ends))
        ]
        total += flops_with_planes(*half)
    return total


def test_a_cube_takes_about_the_flops_of_plane_separators_and_always_the_same_order():
    first, second = Analysis(solid(16)), Analysis(solid(16))
    assert first.flops < 1.25 * flops_with_planes((16, 16, 16))
    assert np.array_equal(first.order, second.order)


def test_a_plane_mesh_is_not_worth_dissecting(calls):
    K = laplacian(300, 2)
    Analysis(K)
    assert not calls


def test_the_interior_point_method_dissects_once_what_one_factorisation_would_not(calls):
    problem = gallery.grains(11)
    Analysis(problem.M)
    assert not calls
    solver = LCPSolver(problem.M, method="interior-point")
    assert all(solver.solve(factor * problem.q).success for factor in (1, 2))
    assert len(calls) == 1


def test_giving_up_costs_no_dissection(calls):
    for widest in 300, 900, 1200:
        with pytest.raises(TooWide):
            Analysis(solid(16), widest=widest)
    assert not calls


def test_what_is_too_wide_for_minimum_degree_may_fit_once_dissected(monkeypatch):
    pattern = solid(20)
    with monkeypatch.context() as patch:
        patch.setattr(elimination, "dissected", lambda *_: None)
        greedy = Analysis(pattern)
    widest = (greedy.width + greedy.below).max() - 100
    assert Analysis(pattern, widest=widest).flops < greedy.flops


@glibc
def test_rand_and_the_signal_handlers_are_as_they_were():
    libc, K = ctypes.CDLL(None), laplacian(8, 3)

    def handler_and_flags(number):
        action = (ctypes.c_uint64 * 32)()
        libc.sigaction(number, None, action)
        return action[0], action[17] & 0xFFFFFFFF

    libc.srand(5)
    expected = [libc.rand(), libc.rand()]
    previous = signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        before = handler_and_flags(signal.SIGTERM)
        libc.srand(5)
        drawn = [libc.rand()]
        dissected(K.indptr, K.indices)
        assert [*drawn, libc.rand()] == expected
        assert handler_and_flags(signal.SIGTERM) == before
    finally:
        signal.signal(signal.SIGTERM, previous)


def test_a_process_that_handles_sigterm_is_not_left_to_metis():
    K = laplacian(8, 3)
    assert dissected(K.indptr, K.indices) is not None
    before = signal.signal(signal.SIGTERM, print)
    try:
        assert dissected(K.indptr, K.indices) is None
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize("version", [None, (2023, 1, 1), (2025, 1, 1), (2025, 2, 1)])
def test_a_pymetis_that_is_absent_or_too_old_is_passed_over(monkeypatch, version):
    module = types.SimpleNamespace(version_tuple=version) if version else None
    monkeypatch.setitem(sys.modules, "pymetis", module)
    monkeypatch.setattr(dissection, "_usable_pymetis", dissection._usable_pymetis.__wrapped__)
    assert dissected(solid(4).indptr, solid(4).indices) is None


@glibc
@pytest.mark.skipif(not ctypes.util.find_library("metis"), reason="it needs the system's METIS")
@pytest.mark.parametrize(
    ("prelude", "is_dissected"),
    [
        ("load()", True),
        ("dissect(); load()", True),
        ("load(); import pymetis", False),
        ("load(); del os.RTLD_DEEPBIND", False),
        ("load(); os.environ['LD_PRELOAD'] = 'libjemalloc.so.2'", False),
    ],
)
def test_another_metis_in_the_process_is_never_called(prelude, is_dissected):
    program = f"""if True:
        import ctypes, ctypes.util, os, sys
        import numpy as np
        from symmetric_matrices import laplacian
        from ave_sparse._linalg.dissection import dissected
        from ave_sparse._linalg.node_graph import NodeGraph

        def load():
            ctypes.CDLL(ctypes.util.find_library("metis"), ctypes.RTLD_GLOBAL)

        def dissect():
            K = laplacian(9, 3)
            graph = NodeGraph(K.indptr, K.indices, np.zeros(9**3, bool))
            return dissected(graph, graph.weight > 0)

        flags = sys.getdlopenflags()
        {prelude}
        order = dissect()
        assert sys.getdlopenflags() == flags
        print(order is not None and sorted(order) == list(range(9**3)))
    """
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "LD_PRELOAD": ""}
    command = [sys.executable, "-c", program]
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (run.returncode, run.stdout) == (0, f"{is_dissected}\n"), run.stderr
