"""FCLIB's files, and the commands ``friction`` and ``qp``."""

import json
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from friction_cases import assert_obeys_the_law, planted_global, planted_local
from scipy import sparse
from scipy.io import mmwrite, savemat

from ave_sparse import io, solve_contact, solve_friction
from ave_sparse._cli import main


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_fclib(name, matrix, layout="coo"):
    A = sparse.coo_array(matrix).asformat(layout)
    nz, p, i = (A.nnz, A.col, A.row) if layout == "coo" else (-1, A.indptr, A.indices)
    parts = {"m": [A.shape[0]], "n": [A.shape[1]], "nz": [nz - (layout == "csr")], "p": p, "i": i}
    return {f"{name}/{key}": value for key, value in (parts | {"x": A.data}).items()}


def write_fclib(form, parts):
    with h5py.File("problem.hdf5", "w") as file:
        for key, value in parts.items():
            if value is not None:
                file[f"fclib_{form}/{key}"] = value
    return "problem.hdf5"


def local_parts(problem, layout="coo"):
    vectors = {f"vectors/{key}": problem[key] for key in ("q", "mu")}
    return as_fclib("W", problem["M"], layout) | vectors | {"spacedim": [problem["dim"]]}


def answer(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
def test_each_layout_of_a_local_file_is_read_untransposed(layout):
    problem = planted_local(0, count=3, dim=2)[0]
    problem["M"] = np.triu(problem["M"])
    read = io.read_problem(write_fclib("local", local_parts(problem, layout)), "friction")
    assert np.array_equal(read.pop("M").toarray(), problem.pop("M"))
    np.testing.assert_equal(read, problem)


@pytest.mark.parametrize("stored", [sparse.csr_array, sparse.triu, sparse.tril])
def test_a_global_file_is_solved_from_one_triangle_or_both(stored, capsys):
    problem, v, _, state = planted_global(0)
    whole = sparse.csr_array(problem["K"])
    parts = as_fclib("M", stored(whole)) | as_fclib("H", problem["H"].T, "csc")
    vectors = {f"vectors/{key}": problem[key] for key in ("f", "w", "mu")}
    path = write_fclib("global", parts | vectors | {"spacedim": [3]})
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert np.allclose(io.read_problem(path, "friction")["K"].toarray(), whole.toarray())
    mirrored = [warning for warning in caught if "mirrored" in str(warning.message)]
    assert len(mirrored) == (stored is not sparse.csr_array)
    assert answer(capsys, f"friction {path} -o v.npy --plot v.png")["state"] == state.tolist()
    assert np.allclose(np.load("v.npy"), v, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vectors/mu": None}, "no 'fclib_local/vectors/mu'"),
        ({"W/nz": [10**12]}, "does not hold the 1000000000000 entries"),
        ({"W/nz": [-2]}, "'fclib_local/W' is damaged"),
        ({"W/m": [2]}, "'fclib_local/W' is damaged"),
        ({"W/n": [-6]}, "'fclib_local/W' is damaged"),
        ({"spacedim": [2.5]}, "must hold whole numbers"),
        ({"V/m": [1]}, "equality constraints"),
    ],
)
def test_a_damaged_or_wider_file_is_refused(change, message):
    parts = local_parts(planted_local(0, count=3, dim=2)[0])
    parts["W/p"] = parts["W/p"][::-1]
    with pytest.raises(ValueError, match=f"problem.hdf5: .*{message}"):
        io.read_problem(write_fclib("local", parts | change), "friction")


@pytest.mark.filterwarnings("ignore:.*one triangle, which was mirrored")
def test_the_public_files_match_their_conversions(shared_data):
    paths = sorted((shared_data / "friction").glob("*.hdf5"))
    if not paths:
        pytest.skip("the public problems of friction are absent")
    for path in paths:
        problem = io.read_problem(path, "friction")
        with np.load(path.with_suffix(".npz")) as converted:
            for name in {"M", "K", "H"} & problem.keys():
                arrays = tuple(converted[f"{name}_{k}"] for k in ("data", "indices", "indptr"))
                assert not (sparse.csr_array(arrays, problem[name].shape) - problem[name]).nnz
        solve = solve_friction if "M" in problem else solve_contact
        assert_obeys_the_law(problem, solve(**problem))


def test_a_matlab_file_may_leave_mu_and_dim_to_the_flags(capsys):
    savemat("mass.mat", {"M": np.eye(2), "q": [-1, 0.5]})
    assert np.allclose(answer(capsys, "friction mass.mat --mu 0.2 --dim 2")["gaps"], [0, 0.3])
    point = {"K": np.eye(2), "f": [3, -4], "H": np.eye(2)[::-1], "w": [0, 0], "mu": 0.5, "dim": 2}
    savemat("point.mat", {"problem": point | {"ub": [0.25, np.inf]}})
    assert np.allclose(answer(capsys, "friction point.mat")["x"], [0.25, 0])


@pytest.fixture
def programs():
    """Minimise x**2 + y**2 / 2 with x + y >= 3: the answer is (1, 2)."""
    K, row = np.diag([2.0, 1.0]), np.ones((1, 2))
    mmwrite("K.mtx", sparse.coo_array(K))
    np.savetxt("q.txt", np.zeros(2))
    np.savetxt("A.csv", row, delimiter=",")
    savemat("osqp.mat", {"P": K, "q": [0, 0], "A": sparse.csc_array(row), "l": 3, "u": np.inf})
    np.savez("gallery.npz", K=K, q=[0, 0], C=row, g=[3])
    savemat("other.mat", {"K": K, "q": [0, 0], "A": row, "b": 3})
    savemat("mass.mat", {"M": np.eye(2), "q": [-1, 0.5]})


@pytest.mark.parametrize(
    ("command", "x"),
    [
        ("K.mtx q.txt --constraints A.csv --lower 3", [1, 2]),
        ("K.mtx q.txt --constraints A.csv --upper -3 --lb -inf", [-1, -2]),
        ("K.mtx q.txt --lb 1", [1, 1]),
        ("osqp.mat --plot x.png", [1, 2]),
        ("gallery.npz --ub 1.75", [1.25, 1.75]),
    ],
)
def test_a_program_is_solved_from_files(programs, capsys, command, x):
    assert np.allclose(answer(capsys, f"qp {command}")["x"], x, atol=1e-6)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("qp K.mtx", "no vector 'q'"),
        ("qp K.mtx q.txt --constraints A.csv", "have no limits"),
        ("qp K.mtx q.txt --lower 1", "no matrix A"),
        ("qp osqp.mat --lower q.txt", "2 values, but 1 are needed"),
        ("qp other.mat", "'b' may be a constraint"),
        ("friction mass.mat --dim 2", "no 'mu'; give it as --mu"),
        ("friction mass.mat --mu 1", "no 'dim'; give it as --dim"),
        ("friction mass.mat --dim 2 --mu -1", "mu must not be negative"),
        ("friction K.mtx", "needs an FCLIB file"),
        ("friction osqp.mat", "must have either the variables M and q"),
        ("friction mass.mat -o mass.mat", "also an input"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(programs, capsys, command, message):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err


def nearest_point(capsys, n, constraints, lower, *flags):
    """Minimise |x|**2 by the command. This gives its status, its x and what it said."""
    np.save("K.npy", np.eye(n))
    np.save("q.npy", np.zeros(n))
    Path("A.txt").write_text(constraints)
    Path("lower.txt").write_text(lower)
    limit = "lower.txt" if "\n" in lower else lower
    words = ["qp", "K.npy", "q.npy", "--constraints", "A.txt", "--lower", limit, "--json"]
    status = main([*words, *flags])
    out, err = capsys.readouterr()
    return status, json.loads(out or "{}").get("x"), err


DENSE_ROWS = "1,2,3\n3,2,1\n1,1,1\n2,1,2\n"
TWO_ROWS_AS_TRIPLETS = "1 1 1\n1 2 1\n1 3 1\n2 3 1\n"


@pytest.mark.parametrize(
    ("constraints", "lower", "flags", "x"),
    [
        (DENSE_ROWS, "1", ["--layout", "dense"], [1 / 3] * 3),
        (DENSE_ROWS, "1\n1\n1\n1\n", [], [1 / 3] * 3),
        (TWO_ROWS_AS_TRIPLETS, "1\n1\n", [], [0, 0, 1]),
        (TWO_ROWS_AS_TRIPLETS, "1", ["--layout", "triplets"], [0, 0, 1]),
        ("i j value\n" + TWO_ROWS_AS_TRIPLETS, "1", [], [0, 0, 1]),
        (TWO_ROWS_AS_TRIPLETS, "1", [], [0, 0, 1, 0]),
        ("1 1 1\n2 2 1\n3 1 0.5\n", "1", [], [2, 1]),
        ("0.5,0.5,0\n0,0,1\n", "1", [], [1, 1, 1]),
        ("1,0,0\n0,1,1\n", "1", [], [1, 0.5, 0.5]),
        ("1,1.5,0.5\n2,1.5,0.5\n", "3.5", [], [1, 1.5, 0.5]),
        ("1,1,1,1,1\n", "5", [], [1] * 5),
    ],
)
def test_constraints_in_text_take_the_shape_that_fits(capsys, constraints, lower, flags, x):
    status, found, said = nearest_point(capsys, len(x), constraints, lower, *flags)
    assert (status, said) == (0, "")
    assert np.allclose(found, x, atol=1e-4)


@pytest.mark.parametrize(
    ("constraints", "lower", "message"),
    [
        (DENSE_ROWS, "1", "triplets or a dense matrix"),
        (TWO_ROWS_AS_TRIPLETS, "1", "triplets or a dense matrix"),
        ("1,1,1\n", "1", "triplets or a dense matrix"),
        ("1 1 1\n2 2 1\n", "1\n1\n", "triplets or a dense matrix"),
        ("0 0 1\n0 1 1\n0 2 1\n", "1", "add 1"),
        ("i j value\n1 4 1\n", "1", "whole numbers from 1 to 3"),
    ],
)
def test_constraints_that_can_be_read_two_ways_are_refused(capsys, constraints, lower, message):
    status, _, said = nearest_point(capsys, 3, constraints, lower)
    assert status == 2
    assert message in said
