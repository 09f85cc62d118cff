"""The collected files that are easy to misread, against their recorded right results."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from ave_sparse import io
from ave_sparse._cli import main

TRIANGLE, SYMMETRIC = [[2, 1], [0, 2]], [[2, 1], [1, 2]]
MATRICES = {
    "R_write_table.txt": SYMMETRIC,
    "triplets_col_row.csv": [[4, -1], [-2, 3]],
    "pandas_index_false.csv": TRIANGLE,
    "pandas_header_false.csv": [[2.5, 1.5], [0.5, 2.5]],
    "pandas_named_index.csv": SYMMETRIC,
    "pandas_cov.csv": TRIANGLE,
    "header_tenors.csv": TRIANGLE,
    "suitesparse.mat": TRIANGLE,
    "zero_based.txt": "add 1",
    "abaqus_node_dof.mtx": "Abaqus.*FORMAT=COORDINATE",
    "harwell_boeing.rua": "Harwell-Boeing",
    "freefem.txt": "FreeFEM",
}
VECTORS = {
    "octave_range.txt": [1, 2, 3],
    "octave_sparse_vector.txt": [0, 7.5, 0],
    "infinity_first.csv": [np.inf, 1],
    "pandas_series_labels.csv": [-1, -2],
    "title_blank_row.csv": [1.5, 2],
    "two_columns_lb_ub.csv": "one number or two",
    "de_thousands.csv": "could be -1.5 or -1500",
    "excel_hashes.csv": "line 2.*not a number",
    "first_value_dropped.csv": "line 2.*not a number",
    "petsc.dat": "PETSc binary",
    "table_v73.mat": "MATLAB table",
}


@pytest.fixture(autouse=True)
def among_the_files(shared_data, monkeypatch):
    monkeypatch.chdir(shared_data / "files")


@pytest.mark.filterwarnings("ignore:pandas_header_false.csv.*taken for labels")
@pytest.mark.parametrize(("name", "expected"), [*MATRICES.items(), *VECTORS.items()])
def test_a_file_is_read_as_meant_or_refused_with_the_cause(name, expected):
    read = io.read_matrix if name in MATRICES else io.read_vector
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=f"{name}: .*{expected}"):
            read(name)
    else:
        array = read(name)
        assert_array_equal(array.toarray() if sparse.issparse(array) else array, expected)


@pytest.mark.parametrize(
    ("command", "x", "said"),
    [
        ("lcp plain_h5py.h5", [0, 1], "M from 'M'"),
        ("lcp workspace_L.mat", [10, 10], "warning: .*lb from 'L'"),
        ("lcp workspace_u.mat", [0, 0], "ub from 'u'"),
        ("lcp workspace_K_m.mat", [0, 1], "M from 'K'"),
        ("lcp qp_Q.mat ok_q.csv", [0, 1], "M from 'Q'"),
        ("lcp struct.mat", [0, 1], "M from 'prob.M', q from 'prob.q'"),
        ("ave with_string.mat", [1, -1], "A from 'A', b from 'b'"),
        ("lcp ok_M.mtx de_vector.csv --decimal comma --lb -inf", [-1, -1], "^$"),
        ("lcp ok_M_de.csv de_thousands.csv --decimal comma", [4000 / 7, 500 / 7], "^$"),
        ("lcp ok_M_de.csv de_thousands.csv", None, "--decimal"),
        ("lcp empty_lb.mat", None, "empty_lb.mat.*--lb 0 or --lb -inf"),
    ],
)
def test_the_command_solves_what_was_meant_and_says_what_it_took(capsys, command, x, said):
    assert main([*command.split(), "--json"]) == (2 if x is None else 0)
    out, err = capsys.readouterr()
    assert re.search(said, err)
    if x is not None:
        assert_allclose(json.loads(out)["x"], x, atol=1e-7)
