"""Turn the manual's TeX into MathML, which browsers render with no script. A command that is not here is an error."""

import html
import re
from collections import deque

from mkdocs.exceptions import PluginError

FORMULA = re.compile(r'(?s)(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]]')
TOKEN = re.compile(r"\\text\{[^}]*\}|\\[A-Za-z]+|\d+(?:\.\d+)?|\S")
OPERATORS = {
    "-": "\N{MINUS SIGN}",
    r"\ast": "\N{ASTERISK OPERATOR}",
    r"\bullet": "\N{BULLET OPERATOR}",
    r"\in": "\N{ELEMENT OF}",
    r"\le": "\N{LESS-THAN OR EQUAL TO}",
    r"\succeq": "\N{SUCCEEDS ABOVE SINGLE-LINE EQUALS SIGN}",
    r"\sum": "\N{N-ARY SUMMATION}",
}
FENCES = {r"\lvert": "|", r"\rvert": "|", r"\lVert": "‖", r"\rVert": "‖", "(": "(", ")": ")"}
ATOMS = {
    r"\infty": "<mi>\N{INFINITY}</mi>",
    r"\lambda": "<mi>\N{GREEK SMALL LETTER LAMDA}</mi>",
    r"\max": "<mi>max</mi>",
    r"\min": "<mi>min</mi>",
    r"\quad": '<mspace width="1em"/>',
    r"\top": '<mi mathvariant="normal">T</mi>',
    **{token: f"<mo>{token}</mo>" for token in "+=,"},
    **{token: f"<mo>{sign}</mo>" for token, sign in OPERATORS.items()},
    **{token: f'<mo stretchy="false" lspace="0" rspace="0">{sign}</mo>' for token, sign in FENCES.items()},
}


def atom(tokens: deque[str]) -> str:
    token = tokens.popleft()
    if token == "{":
        return row(tokens)
    if token == r"\frac":
        return f"<mfrac>{atom(tokens)}{atom(tokens)}</mfrac>"
    if token.startswith(r"\text{"):
        return f"<mtext>{html.escape(token[6:-1])}</mtext>"
    if token[0].isalnum():
        return f"<mn>{token}</mn>" if token[0].isdigit() else f"<mi>{token}</mi>"
    return ATOMS[token]


def row(tokens: deque[str]) -> str:
    """The atoms up to the closing brace, with their subscripts and superscripts."""
    items: list[str] = []
    while tokens[0] != "}":
        if tokens[0] in ("_", "^"):
            tag = "msub" if tokens.popleft() == "_" else "msup"
            items.append(f"<{tag}>{items.pop()}{atom(tokens)}</{tag}>")
        else:
            items.append(atom(tokens))
    tokens.popleft()
    return f"<mrow>{''.join(items)}</mrow>"


def mathml(tex: str, display: str) -> str:
    tokens = deque([*TOKEN.findall(tex), "}"])
    try:
        body = row(tokens)
    except KeyError as error:
        raise PluginError(f"docs/hooks/formulas.py does not know {error.args[0]}, in {tex}") from None
    except IndexError:
        raise PluginError(f"a brace or an argument is missing in {tex}") from None
    if tokens:
        raise PluginError(f"a brace is closed but not opened in {tex}")
    return f'<math display="{display}">{body}</math>'


def on_page_content(content: str, **_: object) -> str:
    return FORMULA.sub(lambda match: mathml(html.unescape(match[2]), "block" if match[1] == "[" else "inline"), content)
