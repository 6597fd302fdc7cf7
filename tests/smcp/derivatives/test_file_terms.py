"""Derivatives in the terms of CBF files and complex SeDuMi files, against differences of the files' own data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import io, sparse

import smcp
from smcp.algebra.triangles import on_pattern

pytestmark = pytest.mark.filterwarnings("error")

STEP = 2e-3
INSIDE = {  # a point inside each cone, and one inside its dual
    "F": ([0.3], [0]),
    "L=": ([0], [0.4]),
    "L+": ([1, 2], [1, 1]),
    "L-": ([-1], [-2]),
    "Q": ([2, 1, 0.5], [2, -1, 1]),
    "QR": ([1, 2, 0.5], [2, 1, 1]),
    "EXP": ([3, 1, 0.2], [2, 1, -1]),
    "EXP*": ([2, 1, -1], [3, 1, 0.2]),
    "@0:POW": ([1, 2, 1, 0.3, 0.2], [1, 1, 2, 0.2, -0.5]),
}


def dense(value):
    return value.toarray() if sparse.issparse(value) else np.asarray(value)


def symmetric(rng, *shape):
    """Flattened, with the last size as the order."""
    M = rng.normal(size=(*shape, shape[-1]))
    return (M + M.swapaxes(-1, -2)).reshape(*shape[:-1], shape[-1] ** 2) / 2


def compare(build, data, change):
    problem = build(**data)
    derivative = smcp.differentiate(problem, smcp.solve(problem))
    forward = derivative.forward(**change)
    ends = {}
    for k in -2, -1, 1, 2:
        moved = build(**{name: value + k * STEP * change[name] for name, value in data.items()})
        result = smcp.solve(moved)
        ends[k] = smcp.differentiate(moved, result)._tangents, result
    rng = np.random.default_rng(1)
    weights = {}
    for name in "xy":
        values = {k: sharpened(*end, name) for k, end in ends.items()}
        exact = (8 * (values[1] - values[-1]) - values[2] + values[-2]) / (12 * STEP)
        assert np.linalg.norm(getattr(forward, name) - exact) < 1e-3 * np.linalg.norm(exact)
        weights[name] = rng.normal(size=len(exact)) * (1 + 1j if np.iscomplexobj(exact) else 1)
    weights["S"] = (dense(forward.S) != 0) * 0.5
    backward = derivative.backward(**weights)
    of_solution = sum(np.vdot(weight, dense(getattr(forward, name))).real for name, weight in weights.items())
    of_data = sum(np.vdot(dense(getattr(backward, name)), value).real for name, value in change.items())
    assert of_data == pytest.approx(of_solution, rel=1e-6)
    return derivative


def sharpened(tangents, result, name):
    """The result's vector at a central point, as a solver's last point is too rough for differences."""
    cones = result._problem.cones
    x, y, _, z = tangents.point
    rows = z[tangents.form.rows]
    point = replace(result._point, x=x, y=y, z=rows[: cones.vector_rows], Z=on_pattern(cones, rows))
    return getattr(replace(result, _point=point), name)


class Cbf:
    """A file with an interior on both sides. It has one matrix variable and one matrix constraint, of any order."""

    def __init__(self, path, variable, constraint, sense):
        self.path = path
        self.variable = variable
        self.constraint = constraint
        self.sense = sense
        self.domains = {"VAR": ["F", "QR", "L-", "EXP*", "L+"], "CON": list(INSIDE)}
        x, s = (np.concatenate([INSIDE[name][side] for name in self.domains["VAR"]]) for side in (0, 1))
        r, y = (np.concatenate([INSIDE[name][side] for name in self.domains["CON"]]) for side in (0, 1))
        self.n = len(x)
        self.m = len(y)
        self.data = data = self.random(0)
        data["b"] = r - data["A"] @ np.append(x, np.eye(variable))
        data["c"] = np.append(s, np.eye(variable)) + data["A"].T @ y
        if constraint:
            data["D"] = np.eye(constraint).ravel() - data["H"] @ x
            data["c"][: self.n] += np.eye(constraint).ravel() @ data["H"]
        data["c"] *= 1 if sense == "MIN" else -1

    def random(self, seed):
        rng = np.random.default_rng(seed)
        rows = np.hstack([rng.normal(size=(self.m + 1, self.n)), symmetric(rng, self.m + 1, self.variable)])
        blocks = symmetric(rng, self.n + 1, self.constraint)
        data = {"c": rows[0], "A": rows[1:], "b": rng.normal(size=self.m)}
        return data | {"D": blocks[0], "H": blocks[1:].T} if self.constraint else data

    def read(self, c, A, b, D=None, H=None):
        n = self.n
        lines = ["VER", 3, "POWCONES", "1 3", 3, 1, 2, 3, "OBJSENSE", self.sense]
        for key, count, order in ("VAR", n, self.variable), ("CON", self.m, self.constraint):
            lines += [f"PSD{key}", 1, order] if order else []
            lines += [key, f"{count} {len(self.domains[key])}"]
            lines += [f"{name} {len(INSIDE[name][0])}" for name in self.domains[key]]
        tables = {"OBJACOORD": c[:n], "ACOORD": A[:, :n], "BCOORD": b}
        if order := self.variable:
            tables["OBJFCOORD"] = np.tril(c[n:].reshape(1, order, order))
            tables["FCOORD"] = np.tril(A[:, n:].reshape(-1, 1, order, order))
        if order := self.constraint:
            tables["DCOORD"] = np.tril(D.reshape(1, order, order))
            tables["HCOORD"] = np.tril(H.T.reshape(1, n, order, order))
        for key, table in tables.items():
            lines += [key, np.count_nonzero(table)]
            lines += [" ".join(map(str, [*place, table[tuple(place)]])) for place in np.argwhere(table)]
        self.path.write_text("\n".join(map(str, [*lines, ""])))
        return smcp.read(self.path)


@pytest.mark.parametrize("sense", ["MIN", "MAX"])
@pytest.mark.parametrize(("variable", "constraint"), [(0, 0), (3, 0), (0, 3), (2, 3)])
def test_a_cbf_file_with_every_cone(variable, constraint, sense, tmp_path):
    file = Cbf(tmp_path / "p.cbf", variable, constraint, sense)
    compare(file.read, file.data, {name: value / 10 for name, value in file.random(1).items()})


def test_the_costs_of_matrix_variables_as_a_matrix(tmp_path):
    file = Cbf(tmp_path / "p.cbf", 3, 0, "MAX")
    derivative = smcp.differentiate(problem := file.read(**file.data), smcp.solve(problem))
    C = symmetric(np.random.default_rng(0), 3)
    assert np.allclose(derivative.forward(C=C.reshape(3, 3)).x, derivative.forward(c=np.append([0] * file.n, C)).x)
    gradient = derivative.backward(y=np.ones(file.m))
    assert np.allclose(dense(gradient.C).ravel(), gradient.c[file.n :])
    with pytest.raises(smcp.InputError, match="no part 'D'; its parts are c, A, b, C"):
        derivative.forward(D=[1])
    with pytest.raises(smcp.InputError, match="b has shape"):
        derivative.forward(b=[1])
    assert not hasattr(gradient, "G")


def test_a_sparse_cbf_file_stays_sparse(tmp_path):
    """The file's y is that of the problem that was written, and its b has the other sign."""
    problem = smcp.generators.band(2000, 5, 2)
    smcp.write(problem, tmp_path / "p.cbf")
    read = smcp.read(tmp_path / "p.cbf")
    expected, found = (smcp.differentiate(each, smcp.solve(each)).backward(y=np.ones(5)) for each in (problem, read))
    assert np.allclose(found.b, -expected.b, rtol=1e-3)
    assert sparse.linalg.norm(found.C - expected.C) < 1e-3 * sparse.linalg.norm(expected.C)
    assert found.A.nnz == sum(matrix.nnz for matrix in expected.A)


def test_a_complex_sedumi_file(tmp_path):
    rng = np.random.default_rng(0)
    K = {"f": 1, "l": 1, "r": 3, "s": 3, "xcomplex": [1, 5], "scomplex": 1, "ycomplex": 2}
    inside = np.concatenate([[0.5j, 1, 1, 2, 0.3 - 0.2j], np.eye(3).ravel()])

    def random(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    def build(**arrays):
        io.savemat(tmp_path / "p.mat", arrays | {"K": K})
        return smcp.read(tmp_path / "p.mat")

    A = random(5, len(inside))
    data = {"A": A, "b": A @ inside, "c": A.conj().T @ rng.normal(size=5) + np.append(0, inside[1:])}
    compare(build, data, {name: random(*value.shape) / 10 for name, value in data.items()})
