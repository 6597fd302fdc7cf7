from pathlib import Path

import pytest

from smcp.cli import info
from smcp.methods.interior import method

# A diagonal block of order 2, and a block of order 7: a 4-cycle, a full block of order 2 and a lone index.
MIXED = """2
2
-2 7
1 1
0 2 1 2 1
0 2 2 3 1
0 2 3 4 1
0 2 1 4 1
1 1 1 1 1
1 1 2 2 2
1 2 5 6 1
1 2 7 7 1
2 2 1 1 1
"""


@pytest.fixture
def memory(monkeypatch):
    def limit(size):
        for module in (info, method):
            monkeypatch.setattr(module, "available_bytes", lambda: size)

    return limit


def test_the_figures_of_a_problem_with_every_kind_of_component(cli):
    Path("mixed").write_text(MIXED)
    report = cli("info mixed --json --method chordal --no-merge --no-presolve").json
    assert report["sizes"] == {
        "constraint_matrices": 2,
        "order": 9,
        "blocks": 2,
        "largest_block": 7,
        "linear_rows": 2,
        "second_order_cones": 0,
        "exponential_cones": 0,
        "power_cones": 0,
        "hermitian_blocks": 0,
        "equalities": 0,
        "nonzeros": 5,
    }
    assert report["sparsity"] == pytest.approx({"density": 17 / 49, "relative_density": (3 + 1) / 2 / 17})
    assert report["embedding"] == pytest.approx(
        {"cliques": 4, "largest_clique": 3, "clique_sum": 9, "separator_sum": 2, "density": 19 / 49, "fill": 1}
    )


@pytest.mark.parametrize(
    ("name", "percentages", "cliques"),
    [
        ("maxG11", (0.62, 0.025, 2.48), (598, 24, 4552, 3752)),
        ("qpG11", (0.19, 0.042, 0.65), (1398, 24, 5352, 3752)),
        ("truss8", (100, 0.270, 100), (34, 19, 628, 0)),
    ],
)
def test_the_published_figures(cli, shared_data, name, percentages, cliques):
    path = shared_data / "sdplib" / f"{name}.dat-s"
    report = cli("info --json --method chordal --ordering amd --no-merge", path).json
    embedding = report["embedding"]
    shares = *report["sparsity"].values(), embedding["density"]
    assert [100 * share for share in shares] == pytest.approx(percentages, rel=0.02)
    assert tuple(embedding[key] for key in ("cliques", "largest_clique", "clique_sum", "separator_sum")) == cliques


@pytest.mark.parametrize(
    "flags", ["", "--method symmetric", "--method conversion", "--kkt qr", "--kkt sparse --method chordal"]
)
def test_the_plan_is_the_one_that_solve_follows(cli, flags):
    planned, solved = cli(f"info band --json {flags}").json["plan"], cli(f"solve band --json --tol 1e-3 {flags}").json
    assert (planned["method"], planned["kkt"]) == (solved["method"], solved["kkt"])


@pytest.mark.parametrize(
    ("command", "phrases"),
    [
        ("band", ["1 chordal, of order 60", "the cheaper kind", "if all are dense", "ms an iteration", "memory about"]),
        ("band --no-merge", ["amd, cliques not merged", "chordal already", "density 8.17%"]),
        ("band --method symmetric", ["1 dense, of order up to 60", "--method symmetric makes"]),
        ("band --method barrier", ["feasible-start", "--method barrier makes"]),
        ("band --method conversion --no-merge", ["58 cliques of order up to 3", "Set by --method", "span a separator"]),
        ("small --method conversion", ["nothing to convert"]),
        ("band --kkt qr", ["qr: QR factorisation", "Set by --kkt"]),
        ("small --no-presolve", ["presolve off", "No component is sparse", "qr takes over"]),
        ("dependent", ["presolve has found a certificate"]),
    ],
)
def test_the_text_explains_the_plan(cli, command, phrases):
    run = cli(f"info {command}")
    assert run.code == 0
    assert [phrase for phrase in phrases if phrase not in run.text] == []


@pytest.mark.parametrize(
    ("grid", "phrase"), [("--rows 3 --columns 900", "by amd"), ("--rows 25 --columns 25", "not made")]
)
def test_a_conversion_is_explained_by_its_cost(cli, tmp_path, grid, phrase):
    cli(f"generate torus {grid} --output", tmp_path / "torus")
    text = cli("info --kkt sparse", tmp_path / "torus").text
    assert phrase in text
    assert "with conversion and" in text


@pytest.mark.parametrize("command", ["info band --method conversion", "solve small", "check small small.sol"])
def test_the_manual_names_every_json_key(cli, command):
    def keys(report):
        for key, value in report.items():
            yield key
            if isinstance(value, dict) and key not in (
                "kkt_options",
                "methods",
                "block_seconds",
                "schur",
            ):  # whose keys are names
                yield from keys(value)

    cli("solve small -o small.sol")
    manual = (Path(__file__).parents[3] / "docs" / "cli.md").read_text(encoding="utf-8")
    assert [key for key in keys(cli(f"{command} --json").json) if f"`{key}`" not in manual] == []


def test_extended_precision_is_the_reason_for_dense_blocks_and_cholesky(cli):
    text = cli("info band --precision extended").text
    assert "--precision extended makes every" in text
    assert "Set by --precision extended" in text
    assert "No component is sparse" not in text
    assert "qr" not in text


def test_a_linear_program_has_no_pattern(cli):
    report = cli("info dependent --json --no-presolve").json
    assert (report["sparsity"], report["embedding"], report["plan"]["method"]) == (None, None, "symmetric")


def test_a_plan_that_does_not_fit_is_shown_with_a_warning(cli, memory):
    memory(cli("info band --json --kkt qr").json["plan"]["memory_bytes"] - 1)
    assert "the solve would be refused" in cli("info band --kkt qr").text


def test_cones_that_do_not_fit_are_refused_with_the_way_out(cli, memory):
    memory(1000)
    cli("info band --method symmetric").refused("try the method 'auto'")
