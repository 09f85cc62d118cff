import io
import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from ave_sparse._cli import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "A.csv": "3,0\n0,3\n",
        "b.txt": "3\n-6\n",
        "half.txt": "0.5",
        "one.txt": "1",
    }.items():
        Path(name).write_text(text)


def answer(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("command", "x"),
    [
        ("ave A.csv b.txt", [1.5, -1.5]),
        ("ave A.csv --method MGSM b.txt --x0 b.txt --tol 1e-12 --workers -1", [1.5, -1.5]),
        ("lcp A.csv b.txt", [0, 2]),
        ("lcp A.csv b.txt --lb -inf --ub 1,5", [-1, 1.5]),
        ("lcp A.csv b.txt --lb -1e-1 --x0 -3", [-0.1, 2]),
        ("lcp A.csv b.txt --lb b.txt", [3, 2]),
    ],
)
def test_files_and_flags_reach_the_solver(capsys, command, x):
    assert_allclose(answer(capsys, command)["x"], x)


def test_one_file_holds_the_problem_and_flags_override_it(capsys):
    savemat("p.mat", {"M": 3 * np.eye(2), "q": [3, -6], "lb": -0.5, "ub": [9, 1], "x0": []})
    np.savez("p.npz", A=3 * np.eye(2), b=[3, -6], B=[0, 1])
    assert_allclose(answer(capsys, "lcp p.mat")["x"], [-0.5, 1])
    assert_allclose(answer(capsys, "lcp p.mat --ub 9")["x"], [-0.5, 2])
    assert_allclose(answer(capsys, "ave p.npz")["x"], [1, -3])


def test_output_and_a_picture_are_written(capsys):
    assert "x" not in answer(capsys, "lcp A.csv b.txt -o x.npy --plot x.PNG")
    assert_allclose(np.load("x.npy"), [0, 2])
    assert Path("x.PNG").read_bytes().startswith(b"\x89PNG")


def test_an_unsolved_problem_exits_with_1_and_replaces_nothing(capsys):
    for name in "x.txt", "x.png":
        Path(name).write_text("old")
    assert main(["ave", "half.txt", "one.txt", "-o", "x.txt", "--plot", "x.png"]) == 1
    assert "INFEASIBLE" in capsys.readouterr().out
    assert Path("x.txt").read_text() == Path("x.png").read_text() == "old"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("ave missing.mtx b.txt", "missing.mtx: No such file"),
        ("ave . b.txt", "directory"),
        ("ave A.csv", "no vector 'b'"),
        ("ave b.txt b.txt", "must be square"),
        ("ave A.csv one.txt", "holds 1 values, but 2 are needed"),
        ("ave A.csv b.txt --tol -1", "tol must"),
        ("ave A.csv b.txt --tol tight", "--tol"),
        ("ave A.csv b.txt --method fast", "method must be one of"),
        ("ave A.csv b.txt -o x.xlsx", "suffix"),
        ("ave A.csv b.txt -o nowhere/x.txt", "folder does not exist"),
        ("ave A.csv b.txt -o b.txt", "also an input"),
        ("ave A.csv b.txt --plot x.doc", "suffix"),
        ("ave A.csv b.txt --grid 3 3", "--grid"),
        ("lcp A.csv b.txt --lb 2 --ub 1", "lb > ub"),
        ("lcp A.csv b.txt --ub 1,000", "--decimal"),
        ("lcp A.csv b.txt --ub 0,100", "one number or two"),
        ("lcp - -", "only one file"),
        ("demo --size 0", "--size"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(capsys, command, message):
    assert main(command.split()) == 2
    out, err = capsys.readouterr()
    assert not out
    assert message in err
    assert err.count("\n") == 1


def test_a_file_name_cannot_break_the_line(capsys):
    assert main(["ave", "a\n\x1b[2Jb", "b.txt"]) == 2
    assert capsys.readouterr().err[:-1].isprintable()


def test_the_demos_solve_and_draw(capsys):
    assert answer(capsys, "demo --size 2500 --plot dome.svg")["n"] == 2500
    assert main(["demo", "paper", "--size", "100", "--plot", "paper.pdf"]) == 0
    text = capsys.readouterr().out
    assert "2000  9.1891e-08     6000  3.0374e-07" in text
    assert "[-2/3, 7/3], f = -23/18" in text
    assert Path("paper.pdf").read_bytes().startswith(b"%PDF")


def test_the_contact_demo_gives_forces_and_a_picture(capsys):
    result = answer(capsys, "demo contact --size 400 --plot bodies.png")
    [forces] = result["multipliers"]
    assert forces[0] == forces[-1] == 0 < forces[len(forces) // 2]
    assert Path("bodies.png").read_bytes().startswith(b"\x89PNG")


def test_the_module_runs_as_a_program():
    run = subprocess.run(
        [sys.executable, "-m", "ave_sparse", "ave", "A.csv", "b.txt"],
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert "x: [1.5 -1.5]" in run.stdout


posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals and a shell")

PRESS_CTRL_C = """
import os, signal, sys

def press(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(press)
"""


def interrupted_at(module, *words):
    Path("sitecustomize.py").write_text(PRESS_CTRL_C.format(module=module))
    path = os.pathsep.join([os.getcwd(), os.environ.get("PYTHONPATH", "")])
    settings = {"env": os.environ | {"PYTHONPATH": path}, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *words], **settings)


@posix
@pytest.mark.parametrize("module", ["numpy", "matplotlib.artist"])
@pytest.mark.parametrize("program", ["-m ave_sparse", "ave-sparse"])
def test_ctrl_c_during_the_imports_is_one_line(program, module):
    Path("ave-sparse").write_text("from ave_sparse._cli import main\nraise SystemExit(main())")
    run = interrupted_at(module, *program.split(), "ave", "A.csv", "b.txt", "--plot", "x.png")
    assert (run.returncode, run.stderr) == (130, "ave-sparse: error: interrupted\n")


@posix
def test_a_program_that_imports_the_package_keeps_its_ctrl_c():
    Path("mine").mkdir()
    Path("mine/__init__.py").write_text(
        "try:\n    import ave_sparse\nexcept KeyboardInterrupt:\n    print('caught')"
    )
    assert interrupted_at("numpy", "-m", "mine", "ave_sparse").stdout == "caught\n"


@posix
@pytest.mark.parametrize("closed", [">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_closed_stream_does_not_stop_the_solve(closed):
    command = f'"$0" -m ave_sparse ave A.csv b.txt -o x.txt {closed}'
    run = subprocess.run(["sh", "-c", command, sys.executable], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert_allclose(np.loadtxt("x.txt"), [1.5, -1.5])


@posix
@pytest.mark.parametrize(
    ("command", "stream", "status"),
    [("ave A.csv b.txt", "stdout", 141), ("--help", "stdout", 141), ("ave A.csv", "stderr", 2)],
)
def test_a_pipe_with_no_reader_ends_quietly(command, stream, status, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writer}
    run = subprocess.run([sys.executable, "-m", "ave_sparse", *command.split()], **streams)
    os.close(writer)
    assert (run.returncode, run.stdout or run.stderr or b"") == (status, b"")


def test_the_command_says_which_variable_it_took_for_what(capsys):
    savemat(
        "w.mat", {"K": 3 * np.eye(2), "q": [3, -6], "L": 1.0, "u": [9, 9], "Q": np.ones((2, 3))}
    )
    assert main(["lcp", "w.mat", "--json"]) == 0
    out, err = capsys.readouterr()
    assert_allclose(json.loads(out)["x"], [1, 2])
    assert "w.mat: took M from 'K', q from 'q', lb from 'L', ub from 'u'\n" in err
    assert "warning: w.mat: took lb from 'L'" in err
    assert main(["lcp", "w.mat", "--lb", "0"]) == 0
    assert "'L'" not in capsys.readouterr().err


def test_an_empty_lower_bound_is_settled_by_the_flag(capsys):
    savemat("p.mat", {"M": 3 * np.eye(2), "q": [3, -6], "lb": []})
    assert main(["lcp", "p.mat"]) == 2
    assert "p.mat: 'lb' is empty" in capsys.readouterr().err
    assert_allclose(answer(capsys, "lcp p.mat --lb -inf")["x"], [-1, 2])


@pytest.mark.parametrize(
    ("text", "note"),
    [("3 1\n0 3", "upper"), ("1 1 3\n2 1 1\n2 2 2\n2 2 1", "lower"), ("3 1\n1 3", "")],
)
def test_a_matrix_with_one_triangle_is_noted(capsys, text, note):
    Path("M.txt").write_text(text)
    assert main(["lcp", "M.txt", "b.txt"]) == 0
    err = capsys.readouterr().err
    assert f"only one triangle, the {note}" in err if note else not err


@pytest.mark.parametrize(
    ("command", "file", "x"),
    [
        ("lcp - b.txt", "A.csv", [0, 2]),
        ("lcp A.csv b.txt --lb -", "b.txt", [3, 2]),
        ("lcp -", "p.mat", [0, 2]),
    ],
)
def test_a_dash_is_standard_input(capsys, monkeypatch, command, file, x):
    savemat("p.mat", {"M": 3 * np.eye(2), "q": [3, -6]})
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(file).read_bytes())))
    assert_allclose(answer(capsys, command)["x"], x)


@pytest.mark.parametrize(("below", "is_noted"), [(1, False), (2, True)])
def test_a_matrix_in_hdf5_is_noted_if_its_transpose_would_differ(capsys, below, is_noted):
    with h5py.File("M.h5", "w") as file:
        file["M"] = [[3, 1], [below, 3]]
    assert main(["lcp", "M.h5", "b.txt"]) == 0
    assert ("was read by rows" in capsys.readouterr().err) == is_noted


def test_a_decimal_comma_leaves_matrix_market_alone(capsys):
    Path("M.mtx").write_text("%%MatrixMarket matrix array real general\n2 2\n1.500\n0\n0\n2.500\n")
    Path("q.csv").write_text("-1,5\n-1.000\n")
    assert_allclose(answer(capsys, "lcp M.mtx q.csv --decimal comma")["x"], [1, 400])


def test_a_point_beside_decimal_commas_is_not_guessed(capsys):
    Path("M.csv").write_text("2,5;0\n0;2,5\n")
    Path("q.csv").write_text("-1.250\n-2.125\n")
    for command in "lcp M.csv q.csv", "lcp M.csv b.txt --ub 1.250":
        assert main(command.split()) == 2
        assert "1.25 or" in capsys.readouterr().err
    assert_allclose(answer(capsys, "lcp M.csv q.csv --decimal comma")["x"], [500, 850])


def test_labels_in_another_order_are_refused(capsys):
    Path("M.csv").write_text(",GE,KO\nGE,2,0\nKO,0,4\n")
    Path("q.csv").write_text(",0\nKO,-4.0\nGE,-6.0\n")
    assert main(["lcp", "M.csv", "q.csv"]) == 2
    assert "q.csv: its labels are not in the order of those of M.csv" in capsys.readouterr().err
