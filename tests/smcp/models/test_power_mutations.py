"""Damaged and random cases give an answer or an `InputError`, and nothing else. SMCP_MUTATIONS sets how many to try."""

import io
import os
import random
import re

import pytest
from scipy.io import savemat

from smcp import InputError
from smcp.formats.matpower import TABLES, read_case
from smcp.formats.matpower.functions import FUNCTIONS
from smcp.models import power_flow

MUTATIONS = int(os.environ.get("SMCP_MUTATIONS", "300"))
pytestmark = pytest.mark.filterwarnings("error", "ignore:the answer is not that of the whole case")

CASE = b"""function mpc = seed
mpc.version = '2'; mpc.baseMVA = 300/3;
mpc.bus = [ % kW
    1 3 0 0 0 0 1 1 0 135/sqrt(3) 1 1.1 0.9;
%{
    5 1 0 0
%}
    2, 1, 5e4, 0, 0, 0, 1, 1, 0, 78, 1, ...
        1.1, 0.9
];
mpc.gen = [1 0 0 Inf -90 1 100 1 200 0 0 200 -90 90 -50 50
    2 0 0 0 -5 1 100 1 0 -10 zeros(1, 6)];
mpc.branch = [1 2 0.6 6 0 90 0 0 0 0 1 -360 20];
mpc.gencost = repmat([2 0 0 2 10 0], 2, 1);
mpc.bus_name = {
    'one; 5%';
    'it''s two'};
mpc.dcline = [1 2 0];
mpc.A = sparse([1 1], [5 6], 1, 1, 8); mpc.l = -Inf; mpc.u = 2;
[F, T, R, X] = idx_brch; define_constants
mpc.branch(:, [R X]) = mpc.branch(:, R:X) ./ (mpc.bus(1, BASE_KV)^2 / mpc.baseMVA);
if ~isempty(find(mpc.bus(:, PD)' > 1e3)), mpc.bus(end, PD) = mpc.bus(2, 3) / 1e3; else return; end
end
"""
WORDS = b"0 1 -1 2 360 1e308 1e-320 1e9 Inf NaN [ ] ( ) { } ' \" ; , : . ... = % - ^ * end if mpc x []".split()
WORDS += [b"", b" ", b"\n", b"\0", b"\xff", b"\n%{\n", b"\n%}\n", b"9" * 400]
ATOMS = b"0 1 2 -1 0.5 1e308 Inf NaN [] x x y y mpc 'a' {1} true zeros(0,2) sparse(2,2)".split()


def text_mutant(rng):
    pieces = re.findall(rb"[\w.]+|\W", CASE)
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.choice([0, 1, 1, 1, 4])] = [rng.choice(WORDS if rng.random() < 0.7 else pieces)]
    return b"".join(pieces)


def binary_mutant(rng, content):
    mutant = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        mutant[rng.randrange(116, len(mutant))] = rng.choice([rng.randrange(16), rng.randrange(256)])
    return bytes(mutant)


def expression(rng, depth):
    """One that parses, so that it reaches the arithmetic, which damaged text seldom does."""
    if not depth:
        return rng.choice(ATOMS).decode()
    a, b, c = (expression(rng, rng.randrange(depth)) for _ in range(3))
    operator = rng.choice(["+", "-", "*", "/", "^", ".*", "./", ".^", ":", "<", "==", "&", "||"])
    arguments = ", ".join(rng.choices([a, b, c], k=rng.choice([1, 1, 1, 2, 3, 5])))
    forms = [f"({a} {operator} {b})", f"[{a}, {b}]", f"[{a}; {b}]", f"({a})'", f"(~{a})", reference(rng, a, b)]
    return rng.choice([*forms, *[f"{rng.choice(list(FUNCTIONS))}({arguments})"] * 2])


def reference(rng, a, b):
    subscripts = rng.choices([a, b, ":", "end", "end + 1", "1", "[2 1]"], k=rng.randint(1, 2))
    return f"{rng.choice('xy')}({', '.join(subscripts)})"


def statement(rng):
    target = rng.choice(["x", "y", "y.a", reference(rng, expression(rng, 1), "2"), reference(rng, "1", "2")])
    return f"{target} = {expression(rng, rng.randint(0, 3))};"


def outcome(action, path, content):
    path.write_bytes(content)
    try:
        action(path)
    except InputError as error:
        message = str(error)
    else:
        return "read"
    assert "\n" not in message
    return "refused"


def one_step(path):
    power_flow(path, max_iterations=1)


def test_damaged_text(tmp_path):
    rng = random.Random(0)
    assert outcome(one_step, tmp_path / "case", CASE) == "read"
    outcomes = {outcome(one_step, tmp_path / "case", text_mutant(rng)) for _ in range(MUTATIONS)}
    assert outcomes == {"read", "refused"}


def test_text_cut_short_inside_a_bracket_is_refused(tmp_path):
    for table in re.finditer(rb"(?<== )\[[^\]]*", CASE):
        for end in range(table.start() + 1, table.end() + 1):
            assert outcome(read_case, tmp_path / "case", CASE[:end]) == "refused"


def test_random_statements(tmp_path):
    rng = random.Random(0)
    start = "".join(f"mpc.{name} = 1;" for name in TABLES) + "x = [1 2; 2 1]; y = [1 2 1];"
    texts = (start + statement(rng) + statement(rng) for _ in range(3 * MUTATIONS))
    assert {outcome(read_case, tmp_path / "case", text.encode()) for text in texts} == {"read", "refused"}


def test_damaged_mat_files(tmp_path):
    rng = random.Random(0)
    (tmp_path / "case").write_bytes(CASE)
    file = io.BytesIO()
    savemat(file, {"mpc": read_case(tmp_path / "case") | {"bus_name": "names", "reserves": {"req": 1}}})
    content = file.getvalue()
    assert outcome(one_step, tmp_path / "case", content) == "read"
    outcomes = {outcome(one_step, tmp_path / "case", binary_mutant(rng, content)) for _ in range(MUTATIONS)}
    assert outcomes == {"read", "refused"}
