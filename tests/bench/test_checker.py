"""The checker against dense formulas, exact arithmetic and bad files."""

import ast
import bz2
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

from bench import checker
from bench.options import Options
from smcp.cli import main as solver

SIZES = 3, -2, 1, 4
PROBLEM = "1\n2\n2 -1\n1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 1\n1 2 1 1 1\n"  # min x s.t. [x 1; 1 x] >= 0, x >= 0
SOLUTION = "1\n1 1 1 1 1\n1 1 1 2 1\n1 1 2 2 1\n1 2 1 1 1\n2 1 1 1 .5\n2 1 1 2 -.5\n2 1 2 2 .5\n"


def scored(problem, solution):
    parsed = checker.read_problem(problem.encode())
    return checker.score(parsed, *checker.read_solution(solution.encode(), parsed))


@pytest.fixture
def run(tmp_path, capsys):
    def ran(problem, solution):
        (tmp_path / "problem").write_text(problem)
        (tmp_path / "solution").write_text(solution)
        return checker.main([str(tmp_path / "problem"), str(tmp_path / "solution")]), *capsys.readouterr()

    return ran


def random_blocks(rng, shift=0.0):
    squares = [rng.normal(size=(abs(n), abs(n))) + shift * np.eye(abs(n)) for n in SIZES]
    return [np.diag(np.diag(M)) if n < 0 else M + M.T for n, M in zip(SIZES, squares, strict=True)]


def lines(matrices, first):
    return "".join(
        f"{k} {b} {i + 1} {j + 1} {M[i, j]:.17g}\n"
        for k, blocks in enumerate(matrices, first)
        for b, M in enumerate(blocks, 1)
        for i, j in zip(*np.triu(M).nonzero(), strict=True)
    )


@pytest.mark.parametrize("shift", [0.0, 9.0])
@pytest.mark.parametrize("seed", range(6))
def test_the_errors_are_those_of_the_dense_formulas(seed, shift):
    rng = np.random.default_rng(seed)
    (c, x), F = rng.normal(size=(2, 5)), [random_blocks(rng) for _ in range(6)]
    S, Y = random_blocks(rng, shift), random_blocks(rng, shift)
    header = f"5\n4\n{' '.join(map(str, SIZES))}\n{' '.join(map(str, c))}\n"
    score = scored(header + lines(F, 0), " ".join(map(str, x)) + "\n" + lines([S, Y], 1))

    residual = sum(np.linalg.norm(np.tensordot([-1, *x], [f[k] for f in F], 1) - S[k]) for k in range(4))
    S, Y, F0, *F = (block_diag(*blocks) for blocks in (S, Y, *F))
    traces, p, d = np.tensordot(F, Y), c @ x, np.vdot(F0, Y)
    of_Y, of_S, of_ray = (max(0, -np.linalg.eigvalsh(M)[0]) for M in (Y, S, np.tensordot(x, F, 1)))
    sizes = np.repeat([1 + abs(c).max(), 1 + abs(F0).max(), 1 + abs(p) + abs(d)], 2)
    expected = [np.linalg.norm(traces - c), of_Y, residual, of_S, p - d, np.vdot(S, Y)] / sizes
    assert (score.objective, *score.errors) == pytest.approx((p, *expected), rel=1e-12)
    assert score.certificates == pytest.approx(
        {
            "primal_infeasible": max(np.linalg.norm(traces), of_Y) / d if d > 0 else math.inf,
            "dual_infeasible": of_ray / -p if p < 0 else math.inf,
        }
    )


def test_sums_that_cancel_are_those_of_exact_arithmetic():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 3, 500)) * 10.0 ** rng.integers(-3, 4, (2, 3, 500))
    a[:, -1], b[:, -1] = -(a * b)[:, :-1].sum(axis=1), 1
    exact = [
        float(sum(Fraction(u) * Fraction(v) for u, v in zip(*pair, strict=True))) for pair in zip(a, b, strict=True)
    ]
    sums = checker.sums_of_products(a.ravel(), b.ravel(), np.repeat(range(3), 500), 4)
    assert sums == pytest.approx([*exact, 0], rel=1e-9, abs=0)


def test_huge_terms_hide_no_error():
    problem = "3\n1\n-3\n0 0 0\n1 1 1 1 1\n2 1 1 1 1\n3 1 1 1 1\n"
    assert scored(problem, "1e20 1 -1e20\n").errors[2] == 1
    assert (
        scored(problem, "0 0 0\n1 1 1 1 1e20\n1 1 2 2 1\n1 1 3 3 -1e20\n2 1 1 1 1\n2 1 2 2 1\n2 1 3 3 1").errors[5] == 1
    )


def test_an_overflow_is_an_infinite_error():
    score = scored(PROBLEM, "-1e308\n1 1 1 1 1e308\n2 1 1 1 1e308\n")
    assert score.errors[5] == math.inf
    assert set(score.certificates.values()) == {math.inf}


def test_the_exit_code_tells_an_optimum(run):
    code, out, _ = run(PROBLEM, SOLUTION)
    assert (code, float(out.split()[1]), "certificate" in out) == (0, 1, False)
    assert [float(word) for word in out.partition("DIMACS errors")[2].split()] == pytest.approx([0] * 6)
    assert run(PROBLEM, "1.001" + SOLUTION[1:])[0] == run(PROBLEM, "0\n")[0] == 1


@pytest.mark.parametrize(
    ("problem", "ray", "no_ray", "status"),
    [
        ("1\n1\n-2\n0\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 -1\n", "0\n2 1 1 1 3\n2 1 2 2 3", "0\n2 1 1 1 3", "primal"),
        ("2\n1\n2\n-1 0\n1 1 1 1 1\n2 1 1 2 1\n", "5 0", "5 1", "dual"),
    ],
)
def test_certificates(run, problem, ray, no_ray, status):
    code, out, _ = run(problem, ray)
    assert (code, out.splitlines()[1:]) == (0, [f"certificate: {status}_infeasible (0.000000e+00)"])
    code, out, _ = run(problem, no_ray)
    assert (code, "certificate" in out) == (1, False)


def test_the_dialects_of_other_tools():
    header = '"a comment\r\n* another\r\n1=mDIM\r\n\r\n2 blocks\r\n{2S,\r\n1L} = sizes\r\n{+0.1D+01}\r\n'
    entries = "1,2,1,1,1 * a remark\n0 1 2 1 -1\n0 1 1 2 -1.\n1.0e+00 1 1 1 1\n1 1 2 2 1\n*INTEGER\n*1"
    assert scored(header + entries, SOLUTION) == scored(PROBLEM, SOLUTION)


@pytest.mark.parametrize(
    ("problem", "solution", "cause"),
    [
        ("", SOLUTION, "problem: expected 1 finite numbers for the number of variables"),
        ("1.5\n1\n1\n1\n", SOLUTION, "must be whole"),
        ("1\n0\n", SOLUTION, "0 blocks"),
        ("1\n1\n0\n1\n", SOLUTION, "order 0"),
        (PROBLEM + "-1 1 1 1 1\n", SOLUTION, "`-1 1 1 1 1` names no matrix"),
        (PROBLEM + "0 1 2 1 5\n", SOLUTION, "with a different value"),
        (PROBLEM.replace("2 -1", "-2 -1", 1), SOLUTION, "off the diagonal"),
        (PROBLEM, "", "solution: expected 1 finite numbers for x"),
        (PROBLEM, "1 2\n", "and found 2"),
        (PROBLEM, "nan\n", "no number"),
        (PROBLEM, "1\n3 1 1 1 1\n", "names no matrix"),
        (PROBLEM, "1\n1 3 1 1 1\n", "names no block"),
        (PROBLEM, "1\n1 1 0 1 1\n", "outside its block"),
        (PROBLEM, "1\n1 1 1 3 1\n", "outside its block"),
        (PROBLEM, "1\n1 1 1.5 1 1\n", "an index"),
        (PROBLEM, "1\n1 1 1 1 nan\n", "not finite"),
        (PROBLEM, "1\n1 1 1 1\n", "not five numbers"),
        (PROBLEM, SOLUTION + "2 2 1", "not five numbers"),
    ],
)
def test_a_bad_file_exits_2_with_the_cause(run, problem, solution, cause):
    code, out, err = run(problem, solution)
    assert (code, out) == (2, "")
    assert cause in err


def test_a_missing_file_is_named(tmp_path, capsys):
    assert checker.main([str(tmp_path / "absent")] * 2) == 2
    assert "absent: No such file" in capsys.readouterr().err


def test_the_script_agrees_with_the_solver(tmp_path, capsys):
    files = tmp_path / "problem.dat-s.bz2", tmp_path / "solution"
    files[0].write_bytes(bz2.compress(PROBLEM.encode()))
    assert solver(["solve", str(files[0]), "--json", "--output", str(files[1])]) == 0
    reported = json.loads(capsys.readouterr().out)["dimacs"]
    done = subprocess.run([sys.executable, "-I", checker.__file__, *files], capture_output=True, text=True, check=True)
    errors = [float(word) for word in done.stdout.partition("DIMACS errors")[2].split()]
    assert errors == pytest.approx(reported, rel=1e-3, abs=1e-13)


def test_it_is_the_default_referee(monkeypatch):
    monkeypatch.delenv("BENCH_REFEREE", raising=False)
    assert Options().referee.samefile(checker.__file__)


def test_it_imports_nothing_of_ours():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text())))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += ["." * node.level + (node.module or "") for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {module.partition(".")[0] for module in modules} - sys.stdlib_module_names == {"numpy", "scipy"}
