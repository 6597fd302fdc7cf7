"""Bring into the site what the manual links to outside docs/, so that the same links work in both places.

The README becomes the home page, other Markdown a page under repository/, and any other file a listing there.
"""

import logging
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
CODE_OR_LINK = re.compile(r"(?ms)^```.*?^```$|`[^`\n]*`|\]\((?!\w+:)(?P<path>[^)#\s]+)")

log = logging.getLogger("mkdocs.hooks.repository")


def address(path: str) -> str:
    """Where a file of the repository is in the site."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    if path == "README.md":
        return "index.md"
    if path == "examples":
        return "examples/index.md"
    if path.startswith("examples/"):
        return path.removesuffix(".py") + ".md"
    return f"repository/{path.lstrip('.').removesuffix('.md')}.md"  # MkDocs leaves out names that begin with a dot


def markdown(path: str) -> str:
    source = ROOT / path
    if source.is_dir():
        names = sorted(entry.name for entry in source.iterdir() if entry.name != "__pycache__")
        return f"# {path}\n\n" + "".join(f"- `{name}`\n" for name in names)
    text = source.read_text("utf-8")
    return text if source.suffix == ".md" else f"# {path}\n\n```{source.suffix[1:]}\n{text}```\n"


def relinked(path: str, outside: list[str]) -> str:
    """The page with the site's links. Those that lead to repository/ are appended to `outside`."""

    def replace(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), match["path"]))
        if target.startswith("..") or not (ROOT / target).exists():
            log.warning("%s links to %s, which is not in the repository", path, match["path"])
        elif address(target).startswith("repository/") and target not in outside:
            outside.append(target)
        return "](" + posixpath.relpath(address(target), posixpath.dirname(address(path)) or ".")

    return CODE_OR_LINK.sub(replace, markdown(path))


def on_files(files: Files, config: MkDocsConfig) -> None:
    outside = ["README.md"]
    for file in files.documentation_pages():
        file.content_string = relinked(f"docs/{file.src_uri}", outside)
    for path in outside:  # which grows meanwhile
        files.append(File.generated(config, address(path), content=relinked(path, outside)))


def on_post_build(config: MkDocsConfig) -> None:
    Path(config.site_dir, ".gitignore").write_text("*\n", "utf-8")
