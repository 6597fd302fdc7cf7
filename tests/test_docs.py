"""The manual's snippets and the examples run, its links lead somewhere, and every public name exists."""

import re
import runpy
import shlex
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

import chompack
import smcp
from smcp.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [*(ROOT / f"{page}.md" for page in ("README", "CONTRIBUTING", "CHANGELOG")), *sorted(ROOT.glob("docs/**/*.md"))]
RECIPES = ROOT / "docs" / "packages.md"
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def name(path):
    return path.relative_to(ROOT).as_posix()


def snippets(page):
    """Each block of Python or shell, padded so that a traceback has the page's line numbers."""
    text = page.read_text(encoding="utf-8")
    blocks = (block for block in FENCED.finditer(text) if block[1] in ("python", "sh"))
    return [(block[1], "\n" * text.count("\n", 0, block.start(2)) + block[2]) for block in blocks]


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page) and page != RECIPES], ids=name)
def test_a_page_runs_from_top_to_bottom(page, empty_folder):
    """Its Python blocks share their names. Of a shell block, the `smcp` commands run."""
    names = {"__name__": "__main__"}
    for language, code in snippets(page):
        if language == "python":
            if "import torch" in code:
                pytest.importorskip("torch")
            exec(compile(code, page, "exec"), names)
        else:
            for command in re.findall(r"^smcp (.*)", code, re.MULTILINE):
                assert main(shlex.split(command, comments=True)) == 0, command


@pytest.mark.parametrize("heading", re.findall(r"^## (.*)", prose(RECIPES), re.MULTILINE))
def test_a_recipe_runs_by_itself(heading, empty_folder):
    """Each section is named after its package."""
    package = heading.replace("PICOS", "picos")
    if not find_spec(package):
        pytest.skip(f"needs {heading}: pip install {package}")
    section = RECIPES.read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    code = "\n".join(block[2] for block in FENCED.finditer(section))
    assert "assert " in code
    exec(compile(code, heading, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=name)
def test_an_example_confirms_its_own_answer(script, empty_folder, monkeypatch):
    """It needs no matplotlib unless it is asked to draw."""
    text = script.read_text(encoding="utf-8")
    assert "\nassert " in text
    assert not re.search(r"^(import|from) matplotlib", text, re.MULTILINE)
    if "import cvxpy" in text:
        pytest.importorskip("cvxpy")
    flags = ["--plot"] if find_spec("matplotlib") else []
    monkeypatch.setattr(sys, "argv", [str(script), *flags])
    runpy.run_path(str(script), run_name="__main__")
    assert Path(f"{script.stem}.png").exists() == bool(flags)


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("[a-z]*/README.md"))], ids=name)
def test_relative_links_lead_somewhere(page):
    def exists(path, anchor):
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    without_code = re.sub(r"`[^`]*`|^    .*", "", prose(page), flags=re.MULTILINE)
    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", without_code)
    assert [link for link in links if not exists(*link)] == []


@pytest.mark.parametrize("package", [smcp, chompack])
def test_public_names_exist(package):
    assert all(hasattr(package, name) and name in dir(package) for name in package.__all__)
    assert not hasattr(package, "no_such_name")


@pytest.mark.parametrize("path", ["smcp.builders", "smcp.generators", "smcp.models", "chompack", "sdplib"])
def test_public_names_have_docstrings(path):
    package = import_module(path)
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []


def test_the_readme_links_to_every_page():
    readme = prose(ROOT / "README.md")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"({name(page)})" not in readme] == []


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {smcp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {smcp.__version__}\n" in prose(ROOT / "CHANGELOG.md")


class TestFormulas:
    @pytest.fixture
    def hook(self):
        pytest.importorskip("mkdocs")
        return runpy.run_path(str(ROOT / "docs" / "hooks" / "formulas.py"))["on_page_content"]

    def test_tex_becomes_mathml(self, hook):
        fraction = "<mfrac><mrow><msub><mi>x</mi><mi>i</mi></msub></mrow><mrow><mn>2</mn></mrow></mfrac>"
        page = hook(r'<span class="arithmatex">\(\frac{x_i}{2}\)</span>')
        assert page == f'<span class="arithmatex"><math display="inline"><mrow>{fraction}</mrow></math></span>'

    @pytest.mark.parametrize("tex", [r"\unknown", "{x", "x}", "x^", "^2", r"\frac{1}"])
    def test_bad_tex_stops_the_build(self, hook, tex):
        with pytest.raises(pytest.importorskip("mkdocs.exceptions").PluginError, match=re.escape(tex)):
            hook(rf'<div class="arithmatex">\[{tex}\]</div>')
