import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from smcp.formats import read


@pytest.fixture
def read_text(tmp_path):
    """Read a problem from text or bytes."""

    def read_text(content):
        path = tmp_path / "problem"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path)

    return read_text


def in_parts(array):
    return np.rec.fromarrays([array.real, array.imag], names="real,imag")


def store_in_hdf5(group, name, value):
    """Store a value as MATLAB's `save -v7.3` does."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, field in value.items():
            store_in_hdf5(node, key, field)
    elif sparse.issparse(value):
        node, kind, value = group.create_group(name), "double", 1.0 * sparse.csc_array(value)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        node["jc"] = value.indptr.astype(np.uint64)
        if value.nnz:
            node["ir"] = value.indices.astype(np.uint64)
            node["data"] = in_parts(value.data) if value.dtype == complex else value.data
    else:
        array, kind = np.atleast_2d([ord(letter) for letter in value] if isinstance(value, str) else value), "double"
        if not array.size:
            stored = np.array(array.shape, np.uint64)
        elif array.dtype == object:
            cells, kind = group.file.require_group("#refs#"), "cell"
            links = [store_in_hdf5(cells, str(len(cells)), item).ref for item in array.flat]
            stored = np.array(links, pytest.importorskip("h5py").ref_dtype).reshape(array.shape).T
        elif isinstance(value, str):
            stored, kind = array.T.astype(np.uint16), "char"
        elif array.dtype == complex:
            stored = in_parts(array.T)
        else:
            stored = array.T.astype(float)
        node = group.create_dataset(name, data=stored)
        if not array.size:
            node.attrs["MATLAB_empty"] = np.uint8(1)
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


@pytest.fixture(params=["6", "7", "7.3"])
def read_variables(request, tmp_path):
    """Read a problem from variables, saved as `problem.mat` in each version of MAT-file."""
    path = tmp_path / "problem.mat"

    def read_variables(variables):
        if request.param == "7.3":
            with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
                for name, value in variables.items():
                    store_in_hdf5(file, name, value)
            with path.open("r+b") as file:
                file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        else:
            savemat(path, variables, do_compression=request.param == "7")
        return read(path)

    return read_variables


@pytest.fixture(scope="session")
def bits():
    """Everything in a problem read from an SDPA file, in a form that compares bit for bit."""

    def bits(problem):
        cones, G = problem.cones, problem.G
        indices = [G.indptr, G.indices, G.shape, cones.row, cones.col, cones.semidefinite, problem.block_sizes]
        values = [problem.c, problem.h, G.data]
        return [np.asarray(part).tolist() for part in indices], [part.tobytes() for part in values], cones.linear

    return bits


@pytest.fixture(scope="session")
def random_sdpa():
    """The text of a random problem, with its entries sorted, and its objective and dense matrices block by block."""

    def random_sdpa(seed, sizes=(3, -2, 1, 6, -1, 4), m=4, density=0.3):
        rng = np.random.default_rng(seed)
        c = rng.standard_normal(m)
        lines = [str(m), str(len(sizes)), " ".join(map(str, sizes)), " ".join(map(repr, c.tolist()))]
        matrices = []
        for k in range(m + 1):
            matrices.append([])
            for block, size in enumerate(sizes, 1):
                shape = (abs(size), abs(size))
                upper = np.triu(np.where(rng.random(shape) < density, rng.standard_normal(shape), 0))
                upper = np.tril(upper) if size < 0 else upper
                lines += [f"{k} {block} {i + 1} {j + 1} {upper[i, j]:.17g}" for i, j in np.argwhere(upper)]
                matrices[-1].append(upper + np.triu(upper, 1).T)
        return "\n".join(lines) + "\n", c, matrices

    return random_sdpa
