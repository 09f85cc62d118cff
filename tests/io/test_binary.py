import pickle
import sys
import zipfile

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import loadmat, mmread, savemat

from ave_sparse import io

M = np.array([[4.0, 1, 0], [0, 5, 2], [3, 0, 6]])
Q = np.array([-1.0, 2, -3])


def save_7_3(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if sparse.issparse(array):
                group, csc = file.create_group(name), array.tocsc()
                group.attrs["MATLAB_sparse"] = np.uint64(csc.shape[0])
                group.update(data=csc.data, ir=csc.indices.astype("u8"), jc=csc.indptr.astype("u8"))
            else:
                file[name] = np.atleast_2d(array).T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {
    "plain.npz": lambda path, **arrays: np.savez(path, **arrays),
    "packed.npz": lambda path, **arrays: np.savez_compressed(path, **arrays),
    "v4.mat": lambda path, **arrays: savemat(path, arrays, format="4"),
    "v6.MAT": lambda path, **arrays: savemat(path, arrays),
    "v7.mat": lambda path, **arrays: savemat(path, arrays, do_compression=True),
    "v73.mat": save_7_3,
}


@pytest.mark.parametrize("name", SAVERS)
def test_one_file_holds_a_whole_problem(tmp_path, name):
    SAVERS[name](tmp_path / name, M=M, q=Q, LB=np.array([-1]), other=np.eye(2))
    parts = io.read_problem(tmp_path / name, "lcp")
    assert set(parts) == {"M", "q", "lb"}
    assert_array_equal(parts["M"], M)
    assert_array_equal(parts["q"], Q)
    assert_array_equal(parts["lb"], [-1])
    with pytest.raises(ValueError, match="no single matrix; it holds"):
        io.read_matrix(tmp_path / name)


@pytest.mark.parametrize("name", ["v4.mat", "v6.MAT", "v7.mat", "v73.mat"])
def test_a_sparse_matlab_matrix_under_any_name(tmp_path, name):
    SAVERS[name](tmp_path / name, stiffness=sparse.csc_array(M), load=Q)
    assert_array_equal(io.read_matrix(tmp_path / name).toarray(), M)
    assert_array_equal(io.read_vector(tmp_path / name), Q)


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipys_sparse_npz(tmp_path, kind):
    sparse.save_npz(tmp_path / "M.npz", sparse.csr_array(M).asformat(kind))
    assert_array_equal(io.read_matrix(tmp_path / "M.npz").toarray(), M)


def test_version_7_3_without_h5py_says_how_to_save(tmp_path, monkeypatch):
    save_7_3(tmp_path / "M.mat", M=M)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="-v7"):
        io.read_matrix(tmp_path / "M.mat")


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[1, None]] * 2))
    np.savez(tmp_path / "b.npz", A=sparse.csr_array(M), b=Q)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(M))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="pickle"):
            io.read_matrix(path)


def test_a_header_that_claims_too_much_is_refused(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "b.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "a.npy", "A.npy")
    savemat(tmp_path / "c.mat", {"M": M})
    sizes = [np.array([n, n], "<i4").tobytes() for n in (3, 10**6)]
    (tmp_path / "c.mat").write_bytes((tmp_path / "c.mat").read_bytes().replace(*sizes))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="past the limit"):
            io.read_matrix(path)


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_cut_short_is_an_error(tmp_path, name):
    SAVERS[name](path := tmp_path / name, M=M)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match=name):
        io.read_matrix(path)


@pytest.mark.parametrize(
    ("value", "message"), [(M * 1j, "complex"), ("text", "char"), ({"a": 1}, "struct")]
)
def test_what_is_not_real_is_refused(tmp_path, value, message):
    savemat(tmp_path / "M.mat", {"M": value})
    with pytest.raises(ValueError, match=message):
        io.read_matrix(tmp_path / "M.mat")


READERS = {
    "x.npy": np.load,
    "x.NPZ": lambda path: dict(np.load(path))["x"],
    "x.mat": lambda path: loadmat(path)["x"],
    "x.mtx": mmread,
    "x.mtx.gz": mmread,
    "x.csv": np.loadtxt,
    "x.txt.gz": np.loadtxt,
}


@pytest.mark.parametrize("name", READERS)
def test_output_keeps_every_bit(tmp_path, name):
    x = np.array([np.pi, -1 / 3, 5e-324, 1.7e308])
    io.write_vector(tmp_path / name, x)
    assert_array_equal(READERS[name](tmp_path / name).ravel(), x)
    assert_array_equal(io.read_vector(tmp_path / name), x)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_write_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space")

    (path := tmp_path / "x.txt").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        io.write_vector(path, Q)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"x.txt": "old"}
