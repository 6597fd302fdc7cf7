"""Make the API reference's pages from the public names, and link the manual's mentions of those names to them."""

import re
from importlib import import_module
from inspect import ismodule

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

MODULES = ("smcp", "smcp.generators", "smcp.models", "smcp.plots", "chompack", "sdplib")
CLASSIC = "Classic names"
BEYOND_ALL = ("smcp.builders.cone_program", "smcp.CvxpySolver", "smcp.torch.Layer")

# The members of these classes are internal, but for those listed.
MEMBERS: dict[str, list[str]] = {
    "smcp.Problem": [],
    "smcp.CvxpySolver": [],
    "chompack.CliqueTree": [
        "cliques",
        "supernodes",
        "parent",
        "permutation",
        "elimination_tree",
        "statistics",
        "entries",
        "locate",
    ],
}
# Users are given these, and never construct them.
RETURNED = (
    "smcp.Problem",
    "smcp.Progress",
    "smcp.Result",
    "smcp.Scaling",
    "smcp.models.Classifier",
    "smcp.models.Solution",
    "chompack.Cholesky",
    "chompack.Statistics",
    "sdplib.Entry",
)
MENTION = re.compile(r"(?ms)^```.*?^```$|^#[^\n]*|\[[^\]\n]*\]\(|`(?P<name>[\w.]+)(?:\([^`\n]*\))?`|`[^`\n]*`")


def pages() -> dict[str, list[str]]:
    """The names on each page, functions first."""
    found: dict[str, list[str]] = {title: [] for title in (*MODULES, CLASSIC)}
    for path in (*MODULES, "smcp.solvers"):
        module = import_module(path)
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            member = getattr(module, name)
            if not ismodule(member):
                classic = "classic" in getattr(member, "__module__", module.__name__)
                found[CLASSIC if classic else path].append(f"{path}.{name}")
    found["smcp"] += BEYOND_ALL
    return found


def address(title: str) -> str:
    return f"api/{title.split()[0].lower()}.md"


def directive(name: str) -> str:
    options = {"members": MEMBERS.get(name), "merge_init_into_class": name not in RETURNED}
    return f"::: {name}\n    options: { {key: value for key, value in options.items() if value is not None} }"


def on_config(config: MkDocsConfig) -> None:
    reference = next(section["Reference"] for section in config.nav or () if "Reference" in section)
    reference[0] = {"API": [{"Overview": "api.md"}, *({title: address(title)} for title in pages())]}


def on_files(files: Files, config: MkDocsConfig) -> None:
    public = pages()
    targets = {name: name for names in public.values() for name in names}
    targets |= {name.removeprefix("smcp."): name for name in targets if name.count(".") == 2}  # as in `models.svm`
    targets |= {module: module for module in MODULES if "." in module}

    def link(match: re.Match[str]) -> str:
        return f"[{match[0]}][{targets[match['name']]}]" if match["name"] in targets else match[0]

    for file in files.documentation_pages():
        file.content_string = MENTION.sub(link, file.content_string)
    for title, names in public.items():
        if title == CLASSIC:
            head = f"# {title}\n\nThose of PyPI's smcp and chompack: see [Coming from SMCP](../classic.md)."
        else:
            head = f"::: {title}\n    options: {{members: false, heading_level: 1}}"
        files.append(File.generated(config, address(title), content="\n\n".join([head, *map(directive, names)])))
