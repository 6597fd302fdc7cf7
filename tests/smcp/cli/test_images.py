import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from smcp import formats


@pytest.fixture
def no_reading(monkeypatch):
    monkeypatch.setattr(formats, "read", lambda *_: pytest.fail("the work has started"))


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_info_draws_in_the_format_of_the_name_and_prints_as_ever(cli, name, start):
    run = cli(f"info small --json --plot {name}")
    assert (run.code, run.err, run.json) == (0, "", cli("info small --json").json)
    assert Path(name).read_bytes().startswith(start)


def test_info_draws_the_plan_of_its_flags(cli):
    fill = cli("info band --json --method symmetric --plot a.svg").json["embedding"]["fill"]
    assert f"{fill:,} entries of fill" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("problem", "code", "words"),
    [("small", 0, ["optimal, objective 4.000000", "dual residual"]), ("dependent", 6, ["infeasible", "no iterations"])],
)
def test_solve_draws_whatever_the_status_and_the_files_name(cli, problem, code, words):
    os.rename(problem, "$a^$")
    assert cli("solve $a^$ --quiet --tol 1e-9 --plot a.svg").code == code
    assert [word for word in ["$a^$: ", *words] if word not in Path("a.svg").read_text()] == []


@pytest.mark.parametrize("command", ["info", "solve"])
@pytest.mark.parametrize(
    ("image", "cause"),
    [
        ("a.txt", "a.txt: the name of an image must end in one of .png, .pdf, .svg"),
        ("png", "must end in"),
        ("", "not a file name"),
        ("absent/a.png", "absent/a.png: cannot write"),
        ("folder.png", "Is a directory"),
        ("link.png", "--plot would overwrite the problem file"),
    ],
)
def test_a_bad_path_is_refused_before_any_work(cli, no_reading, command, image, cause):
    os.mkdir("folder.png")
    os.link("small", "link.png")
    cli(f"{command} small --plot", image).refused(cause)


def test_the_image_cannot_replace_the_solution(cli, no_reading):
    cli("solve small --output a.png --plot ./a.png").refused("--plot would overwrite the solution")


@pytest.mark.parametrize("command", ["info", "solve"])
def test_without_matplotlib_the_extra_is_named_before_any_work(cli, no_reading, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "smcp.plots", raising=False)
    cli(f"{command} small --plot a.png").refused("plots need matplotlib, which the extra 'plot' installs")
    assert not Path("a.png").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_an_image_that_fails_late_loses_neither_the_result_nor_the_solution(cli):
    os.symlink("/dev/full", "a.svg")
    run = cli("solve small --quiet --json --output solution --plot a.svg")
    assert (run.code, run.json["status"]) == (2, "optimal")
    assert "No space left" in run.err
    assert cli("check small solution").code == 0


@pytest.mark.parametrize("letter", ["\x01", "\x1b", "\uffff"])
def test_a_control_character_in_the_files_name_leaves_an_svg_well_formed(cli, letter):
    os.rename("small", f"a{letter}b")
    assert cli(f"solve a{letter}b --quiet --plot a.svg").code == 0
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    assert "a?b: optimal" in Path("a.svg").read_text()
