"""HDF5 files in the forms that h5py can write, against the arrays that were written."""

import gzip

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

from ave_sparse import io

M = np.array([[4.0, 1, 0], [0, 5, 2], [3, 0, 6]])
Q = np.array([-1.0, 2, -3])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "p.h5"


@pytest.mark.parametrize("fill", [0, 2.5])
@pytest.mark.parametrize("chunks", [(20, 20), (50, 70)])
@pytest.mark.parametrize("compression", [None, "gzip", "lzf"])
def test_unwritten_chunks_have_the_fill_value(path, compression, chunks, fill):
    expected = np.full((1501, 1501), float(fill))
    with h5py.File(path, "w") as file:
        settings = {"chunks": chunks, "compression": compression, "fillvalue": fill}
        dataset = file.create_dataset("M", expected.shape, float, **settings)
        for k in 0, 700, 1498:
            dataset[k : k + 3, k : k + 3] = expected[k : k + 3, k : k + 3] = M
    assert_array_equal(io.read_matrix(path), expected)


def test_an_unwritten_dataset_has_the_fill_value(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("q", (10**6,), float, fillvalue=-1)
    assert_array_equal(io.read_vector(path), np.full(10**6, -1))


def test_filters_may_pack_further_than_deflate(path):
    with h5py.File(path, "w") as file:
        ones = np.ones(4 * 10**6, int)
        file.create_dataset("q", data=ones, chunks=ones.shape, scaleoffset=0, compression="gzip")
    assert path.stat().st_size * 1040 < ones.nbytes
    assert_array_equal(io.read_vector(path), ones)


def test_a_missing_filter_is_refused_with_the_remedy(path):
    with h5py.File(path, "w") as file:
        settings = {"chunks": (3, 3), "compression": 300, "allow_unknown_filter": True}
        file.create_dataset("M", (3, 3), float, **settings).id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(ValueError, match=r"filter that is not installed.*gzip"):
        io.read_matrix(path)


@pytest.mark.parametrize("chunks", [None, True])
@pytest.mark.parametrize("shape", [(24_000, 24_000), (10**6, 10**6), (10**8 + 1, 2)])
def test_the_size_limits_hold_for_what_is_unwritten(path, shape, chunks):
    with h5py.File(path, "w") as file:
        file.create_dataset("M", shape, "i1", chunks=chunks)
    with pytest.raises(ValueError, match="past the limit"):
        io.read_matrix(path)


@pytest.mark.parametrize("name", ["p.h5", "p.mat", "p.txt"])
@pytest.mark.parametrize("start", [b"", b"1 2\n3 4\n", b"MATLAB can read this", b"\x80"])
@pytest.mark.parametrize("size", [512, 1024, 4096, 2**20])
def test_a_user_block_is_passed_over(tmp_path, size, start, name):
    with h5py.File(path := tmp_path / name, "w", userblock_size=size) as file:
        file["M"] = M
    for pack in bytes, gzip.compress:
        path.write_bytes(pack(start + path.read_bytes()[len(start) :]))
        assert_array_equal(io.read_matrix(path), M)


OTHERS = {
    "real": np.dtype(float),
    b"temp\xe9rature": "warm",
    b"temp\xe8rature": h5py.SoftLink("/M"),
    "alias": h5py.SoftLink("M"),
    "dangling": h5py.SoftLink("/no/such"),
    "through": h5py.SoftLink("/M/part"),
    "circle": h5py.SoftLink("/circle"),
    "root": h5py.SoftLink("/"),
    "outside": h5py.ExternalLink("absent.h5", "/M"),
    "nothing": h5py.Empty(float),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_members_are_passed_over(path, name):
    with h5py.File(path, "w") as file:
        file["M"], file["q"], file[name] = M, Q, OTHERS[name]
    assert_equal(io.read_problem(path, "lcp"), {"M": M, "q": Q})
    assert_array_equal(io.read_matrix(path), M)
    assert_array_equal(io.read_vector(path), Q)


def test_a_type_that_numpy_lacks_is_passed_over(path):
    with h5py.File(path, "w") as file:
        file["M"] = M
        h5py.h5d.create(file.id, b"when", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((3, 3)))
    assert_array_equal(io.read_matrix(path), M)


def test_names_that_are_not_utf_8_stay_apart(path):
    with h5py.File(path, "w") as file:
        file[b"\xe9"], file[b"\xe8"] = M, 2 * M
    assert_array_equal(io.read_matrix(path, r"\xe8"), 2 * M)
    with pytest.raises(ValueError, match="no single matrix"):
        io.read_matrix(path)


def test_soft_links_are_followed(path):
    with h5py.File(path, "w") as file:
        file.update({"run/K": M, "run/f": Q, "mass": np.eye(3), "last": h5py.SoftLink("run")})
        file["run/load"] = h5py.SoftLink("./f")
        file.update(M=h5py.SoftLink("/last/K"), q=h5py.SoftLink("last/load"))
    assert_equal(io.read_problem(path, "lcp"), {"M": M, "q": Q})
    assert_array_equal(io.read_vector(path), Q)


@pytest.mark.parametrize("target", ["/outside/M", "/outside/mass", "/absent"])
def test_no_other_matrix_stands_in_for_a_link(path, tmp_path, target):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["M"] = M
    with h5py.File(path, "w") as file:
        file["outside"] = h5py.ExternalLink(tmp_path / "other.h5", "/")
        file.update(M=h5py.SoftLink(target), mass=np.eye(3))
    with pytest.raises(ValueError, match="'M' is an HDF5 link that leads nowhere, or to another"):
        io.read_matrix(path, "M")
