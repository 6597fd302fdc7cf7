"""Damaged files give a valid problem or an `InputError`, and nothing else. SMCP_MUTATIONS sets how many to try."""

import bz2
import gzip
import io
import lzma
import os
import random
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from smcp.errors import InputError
from smcp.formats import read, read_solution
from smcp.runtime import limits

MUTATIONS = int(os.environ.get("SMCP_MUTATIONS", "300"))
SPARSE = b'"title\n2 = m\n3\n{2, -2, 3}\n1.5 -2e0\n0 1 1 2 1\n1 2 2 2 -3 * note\n2 3 3 1 0.1D+01\n1 1 1 1 4\n'
DENSE = b"1\n2\n2 -2\n{1}\n{ {{0, 1},\n{1, 0}} {0, -3} }\n{ {{1, 0},\n{0, 0}} {0.25, 0} }\n"
COMPLEX = b"1\n2\n2 -1\n1.0\n0 1 1 2 3+4j\n1 1 1 1 (1+0j)\n1 1 2 2 1\n1 2 1 1 2e0-0i\n"
CBF = b"""VER;3;POWCONES;1 2;2;1;3;OBJSENSE;MAX;PSDVAR;1;2;VAR;7 3;F 1;EXP* 3;@0:POW 3;CON;4 2;L= 1;QR 3
OBJFCOORD;1;0 1 0 2;OBJACOORD;1;2 1.5;OBJBCOORD;3;FCOORD;1;0 0 1 1 1;ACOORD;2;0 1 1;3 6 -2;BCOORD;1;2 1 # note;"""
CBF = CBF.replace(b";", b"\n")
LMI = b"PSDCON;1;2;HCOORD;1;0 3 1 0 1;DCOORD;1;0 0 0 1;".replace(b";", b"\n")
SOLUTION = b"1.5 -2\n1 1 1 2 1\n1 2 2 2 3\n2 3 1 3 0\n2 1 1 1 4e-3\n"
MATRICES = b"{ {{1, 2}, {2, 5}} {1, 3} {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}} }\n"
SOLUTIONS = {
    "solution": SOLUTION,
    "initial point": b"{1.5, -2}\n" + 2 * MATRICES,
    "result": b"SDPA start\nxVec = \n{1.5, -2}\nxMat = \n%syMat = \n%s total time = 1\n" % (MATRICES, MATRICES),
}
WORDS = b'0 1 2 5 -1 . e , { * ** = " S 2L nan 1e308 1e999 1e-320 2147483648 99999999999999999999'.split()
WORDS += [b"", b" ", b"\n", b"\r", b"\0", b"\xff\xfe", b"1 1 1 1 1\n", b"9" * 400]


def sedumi(**options):
    file = io.BytesIO()
    A = sparse.csc_array(np.arange(20.0).reshape(2, 10) % 3)
    savemat(file, {"A": A, "b": [1, 2], "c": np.ones(10), "K": {"f": 1, "l": 1, "q": 2, "r": 2, "s": 2}}, **options)
    return b"MATLAB 5.0".ljust(116) + file.getvalue()[116:]


def complex_sedumi():
    file, K = io.BytesIO(), {"f": 1, "q": 3, "s": 2, "xcomplex": [1, 3], "scomplex": 1, "ycomplex": 2}
    savemat(file, {"A": np.arange(16).reshape(2, 8) % 3 * (1 + 2j), "b": [1, 2j], "c": np.ones(8), "K": K})
    return b"MATLAB 5.0".ljust(116) + file.getvalue()[116:]


def sdpt3(cost):
    file, blk, At, C = io.BytesIO(), np.empty((2, 2), object), np.empty((2, 1), object), np.empty((2, 1), object)
    blk[0, 0], blk[0, 1], At[0, 0], C[0, 0] = "s", [2, 1], sparse.csc_array(np.ones((4, 2))), np.array(cost)
    blk[1, 0], blk[1, 1], At[1, 0], C[1, 0] = "q", 3, np.ones((3, 2)), np.ones(3)
    savemat(file, {"model": {"blk": blk, "At": At, "C": C, "b": [1, 2]}})
    return b"MATLAB 5.0".ljust(116) + file.getvalue()[116:]


def mutants(content):
    rng = random.Random(0)
    for _ in range(MUTATIONS):
        mutant = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            at, choice = rng.randrange(len(mutant) + 1), rng.random()
            if choice < 0.5 and b"\0" not in content:
                mutant[at : at + rng.randrange(3)] = rng.choice(WORDS)
            elif choice < 0.9:
                mutant[at : at + 1] = [rng.choice([rng.randrange(16), rng.randrange(48, 58), rng.randrange(256)])]
            else:
                del mutant[at : at + rng.choice([8, 1000])]
        yield bytes(mutant)


SEEDS = {
    "sparse": SPARSE,
    "dense": DENSE,
    "complex": COMPLEX,
    "cbf": CBF,
    "cbf with an lmi": CBF + LMI,
    "cbf of version 4": CBF.replace(b"VER\n3", b"VER\n4").replace(b"EXP*", b"GMEANABS"),
    "complex sedumi": complex_sedumi(),
    "utf-16": SPARSE.decode().encode("utf-16"),
    "gzip": gzip.compress(SPARSE, mtime=0),
    "bzip2": bz2.compress(SPARSE),
    "xz": lzma.compress(SPARSE, preset=0),
    "sedumi": sedumi(),
    "sdpt3": sdpt3(np.eye(3)),
    "complex sdpt3": sdpt3([[1, 2j, 0], [-2j, 1, 0], [0, 0, 1]]),
    "compressed sedumi": sedumi(do_compression=True),
}


def try_as_problem(path):
    try:
        problem = read(path)
    except InputError as error:
        message = str(error)
    else:
        message = ""
        problem.G.check_format(full_check=True)
        assert problem.G.has_canonical_format
        assert problem.G.shape == (problem.cones.vector_rows + len(problem.cones.row), len(problem.c))
        assert np.isfinite(np.r_[problem.c, problem.h, problem.G.data]).all()
    assert "\n" not in message
    assert ": None" not in message


def try_as_solution(problem, path):
    """`problem` is that of SPARSE."""
    with suppress(InputError):
        point = read_solution(problem, path)
        point.Z.check_format(full_check=True)
        assert (len(point.x), len(point.z), point.Z.shape) == (2, 2, (5, 5))


@pytest.mark.filterwarnings(
    "error", "ignore:.* only its lower triangle", "ignore:.* given before", "ignore:b is complex"
)
@pytest.mark.parametrize("seed", SEEDS)
def test_problem_files(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(limits, "MAX_ORDER", 10_000)
    (tmp_path / "whole").write_bytes(SEEDS[seed])
    assert len(read(tmp_path / "whole").c)
    for mutant in mutants(SEEDS[seed]):
        (tmp_path / "mutant").write_bytes(mutant)
        try_as_problem(tmp_path / "mutant")


@pytest.mark.filterwarnings(
    "error", "ignore:.* only its lower triangle", "ignore:.* given before", "ignore:b is complex"
)
@pytest.mark.parametrize("seed", SOLUTIONS)
def test_solution_files(read_text, tmp_path, seed):
    problem = read_text(SPARSE)
    for mutant in mutants(SOLUTIONS[seed]):
        (tmp_path / "mutant").write_bytes(mutant)
        try_as_solution(problem, tmp_path / "mutant")
