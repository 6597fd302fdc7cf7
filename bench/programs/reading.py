"""A program's file as the arrays that every solver is given, laid out as `instances.cone_arrays` has them."""

from pathlib import Path

import numpy as np
from scipy import io, sparse

import smcp
from bench.instances import Cache, Instance, cone_arrays
from bench.workers.library import is_quadratic, read_quadratic, two_sided
from smcp.problem import Cones

UNREADABLE = (OSError, ValueError, KeyError, io.matlab.MatReadError, smcp.InputError)


def arrays_file(cache: Cache, instance: Instance) -> Path:
    source = instance.source
    assert source is not None
    return cache.file(instance, ".program.npz", lambda path: np.savez(path, **cone_arrays(problem(source))))


def has_matrix_cones(cache: Cache, instance: Instance) -> bool:
    with np.load(arrays_file(cache, instance)) as data:
        return len(data["semidefinite"]) > 0


def problem(file: Path) -> smcp.Problem:
    """A MAT-file's entries reach the judge as they are, through no builder of ours. Its constant term is left out."""
    if file.suffix != ".mat":
        return smcp.read(file)
    parts = read_quadratic(file)[0] if is_quadratic(file) else _read_linear(file)
    G, A = (sparse.csc_array(parts[name], dtype=float) for name in "GA")
    P = sparse.csc_array(parts["P"], dtype=float) if "P" in parts else None
    return smcp.Problem(parts["q"], G, parts["h"], Cones(linear=len(parts["h"])), A, parts["b"], P)


def _read_linear(file: Path) -> dict[str, np.ndarray]:
    """Netlib's min c'x subject to Ax = b and lo <= x <= hi. Some files hold these in a structure."""
    data = io.loadmat(file, spmatrix=False)
    if "Problem" in data:
        data = data["Problem"][0, 0]
    c, b, lower, upper = (np.asarray(data[name], float).ravel() for name in ("c", "b", "lo", "hi"))
    rows = sparse.vstack([sparse.csc_array(data["A"].astype(float)), sparse.eye_array(len(c))])
    return {"q": c, **two_sided(rows, np.concatenate([b, lower]), np.concatenate([b, upper]))}
