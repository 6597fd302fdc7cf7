import numpy as np
import pytest

from smcp.formats import read


@pytest.fixture
def read_text(tmp_path):
    """Read a problem from text or bytes."""

    def read_text(content):
        path = tmp_path / "problem"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path)

    return read_text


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
