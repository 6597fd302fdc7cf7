"""Show as Markdown the docstrings that are written as plain text, for `help`. An extension of Griffe."""

import re
from typing import Any

import griffe

CODE_OR_MARKUP = re.compile(r"(?m)(^    .*|`[^`]*`)|([*\[_])")
TERM = re.compile(r"(?m)^(\S+)  +")


def paragraph(text: str) -> str:
    """Two aligned columns become a definition list. Outside code, formulas such as R* R and A[i][j] stay as typed."""
    if TERM.match(text):
        text = TERM.sub(r"\n`\1`\n:   ", re.sub(r"\n +", " ", text))
    return CODE_OR_MARKUP.sub(lambda match: match[1] or "\\" + match[2], text)


class PlainText(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = "\n\n".join(map(paragraph, obj.docstring.value.split("\n\n")))

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """A field is described by the comment on its line, and a `cached` method is an attribute."""
        for name, member in list(cls.members.items()):
            if isinstance(member, griffe.Attribute):
                comment = member.source.partition("\n")[0].partition("  # ")[2]
                if comment and not member.docstring:
                    member.docstring = griffe.Docstring(paragraph(f"{comment[0].upper()}{comment[1:]}."), parent=member)
                if "class-attribute" not in member.labels:  # how it is computed is no default
                    member.value = None
            elif isinstance(member, griffe.Function) and any(str(d.value) == "cached" for d in member.decorators):
                attribute = griffe.Attribute(name, lineno=member.lineno, annotation=member.returns)
                attribute.docstring = member.docstring
                cls.set_member(name, attribute)
