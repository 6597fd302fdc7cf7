"""The complete examples in the manual run, and every public name exists."""

import re
from pathlib import Path

import pytest

import chompack
import smcp

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "docs/chompack.md", "docs/solving.md"])
def test_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert "assert" in "".join(examples)
    exec("".join(examples), {})


@pytest.mark.parametrize("package", [smcp, chompack])
def test_public_names_exist(package):
    assert all(hasattr(package, name) and name in dir(package) for name in package.__all__)
    assert not hasattr(package, "no_such_name")
