"""The manual's snippets and the examples run, its links lead somewhere, and every public name exists."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import chompack
import smcp
from smcp.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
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


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=name)
def test_a_page_runs_from_top_to_bottom(page, empty_folder):
    """Its Python blocks share their names. Of a shell block, the `smcp` commands run."""
    names = {"__name__": "__main__"}
    for language, code in snippets(page):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            for command in re.findall(r"^smcp (.*)", code, re.MULTILINE):
                assert main(shlex.split(command, comments=True)) == 0, command


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=name)
def test_an_example_confirms_its_own_answer(script, empty_folder):
    assert "\nassert " in script.read_text(encoding="utf-8")
    runpy.run_path(str(script), run_name="__main__")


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
