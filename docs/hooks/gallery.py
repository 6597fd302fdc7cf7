"""Run each script in examples/ with --plot, and make a page of its docstring, picture, code and output."""

import ast
import logging
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

SCRIPTS = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))
INDEX = """# Gallery

Each script builds its data, solves, and confirms the answer by other means. Run one as `python examples/band.py`.
With `--plot` it also draws `band.png`, which takes matplotlib.

<div class="grid cards" markdown>

{cards}
</div>
"""

log = logging.getLogger("mkdocs.hooks.gallery")


def run(script: Path) -> tuple[str, bytes]:
    """What the script prints, and its picture."""
    with TemporaryDirectory() as folder:
        done = subprocess.run([sys.executable, script, "--plot"], cwd=folder, capture_output=True, text=True)
        picture = Path(folder, f"{script.stem}.png")
        if done.returncode or not picture.exists():
            raise PluginError(f"examples/{script.name} did not draw {picture.name}\n{done.stderr}")
        return done.stdout, picture.read_bytes()


def parts(script: Path) -> tuple[str, str, str]:
    """The docstring's first line, the rest of it as Markdown, and the code that follows."""
    source = script.read_text("utf-8")
    module = ast.parse(source)
    title, _, text = (ast.get_docstring(module) or "").partition("\n")
    text = re.sub(r"(?m)(^    .*|`.*?`)|([*\[])", lambda match: match[1] or "\\" + match[2], text)
    code = "\n".join(source.splitlines()[module.body[0].end_lineno :])
    return title.rstrip("."), text.strip("\n"), code.strip()


def on_config(config: MkDocsConfig) -> None:
    tutorial = next(section["Tutorial"] for section in config.nav or () if "Tutorial" in section)
    tutorial[-1] = {"Gallery": ["examples/index.md", *(f"examples/{script.stem}.md" for script in SCRIPTS)]}


def on_files(files: Files, config: MkDocsConfig) -> None:
    def add(name: str, content: str | bytes) -> None:
        file = File.generated(config, f"examples/{name}", content="")
        file.content_bytes = content.encode() if isinstance(content, str) else content
        files.append(file)

    cards = []
    for script in SCRIPTS:
        title, text, code = parts(script)
        if "import cvxpy" in code and not find_spec("cvxpy"):
            log.info("examples/%s is shown but not run: it needs the extra cvxpy", script.name)
            picture, output = "Its picture needs the extra `cvxpy`.", ""
        else:
            printed, image = run(script)
            add(f"{script.stem}.png", image)
            picture, output = f"![{title}]({script.stem}.png)", f"It prints:\n\n```text\n{printed}```\n"
        listing = f'```python title="examples/{script.name}"\n{code}\n```'
        add(f"{script.stem}.md", "\n\n".join([f"# {title}", text, picture, listing, output]))
        cards.append(f"- [{picture}]({script.stem}.md)\n\n    [{title}]({script.stem}.md)\n")
    add("index.md", INDEX.format(cards="\n".join(cards)))
