"""Each statement of a MATPOWER case takes effect as it would in MATLAB, or is refused by its line."""

import gzip
import time

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from smcp import InputError
from smcp.formats.matpower import TABLES, read_case

CASE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [ %% in kW
    1 3    0   0 0 0 1 1 0 12.5 1 1.1 0.9;
    2 1 1000 600 0 0 1 1 0 12.5 1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 10 0];
mpc.branch = [1 2 1.25 2.5 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 20 0];
"""  # ten lines


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "case.m").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_case(tmp_path / "case.m")

    return read


def assert_same(case, expected):
    for name in TABLES:
        np.testing.assert_array_equal(case[name], expected[name], strict=True)


EXPRESSIONS = {
    "50/4 - 2 - 1": [[9.5]],
    "-2^2 + 2^-1 + 2^3^2": [[60.5]],
    "1 + 2 * 3 / 4 * 2": [[4]],
    "1d2 + .5E+1 + 2.": [[107]],
    "[1 -2, 1 - 2, 1-2, 1- 2, 1 +2]": [[1, -2, -1, -1, -1, 1, 2]],
    "[1 - 2\n 3 -  1]": [[-1], [2]],
    "[a (2) a(2) (1 -2)]": [[1, 2, 3, 2, 2, -1]],
    "[a' a']": [[1, 1], [2, 2], [3, 3]],
    "[1 2 ... a remark; [\n 3; 4, 5, 6,\n]": [[1, 2, 3], [4, 5, 6]],
    "[1 2...\n3]": [[1, 2, 3]],
    "[1 135/sqrt(9) 2;\n 3 4 5;\n 6 -50/2 7]": [[1, 45, 2], [3, 4, 5], [6, -25, 7]],
    "[[], a; [4 5], 6]": [[1, 2, 3], [4, 5, 6]],
    "6./a + a.^2 .* 2": [[8, 11, 20]],
    "a * a'": [[14]],
    "M .* [10; 100]": [[10, 20], [300, 400]],
    "[1:2+1, 9:-4:0, 3:1]": [[1, 2, 3, 9, 5, 1]],
    "numel(0:0.1:0.3)": [[4]],
    "[M(2) M(end) M(end, 1) M(1, end-1) a(min(end, 9))]": [[3, 4, 3, 1, 3]],
    "M(:)": [[1], [3], [2], [4]],
    "M(:, [2 1])": [[2, 1], [4, 3]],
    "M(M > 1)": [[3], [2], [4]],
    "M([1 2; 3 4])": [[1, 3], [2, 4]],
    "a([3; 1])": [[3, 1]],
    "a(a ~= 2 & ~isinf(a) | false)": [[1, 3]],
    "[find(a > 1) find(M == 2)]": [[2, 3, 3]],
    "(a > 1) + (a > 2)": [[0, 1, 2]],
    "[0 && unknown, 1 || unknown]": [[0, 1]],
    "[size(a) size(M, 1) length(a) isempty([])]": [[1, 3, 2, 3, 1]],
    "[sum(M) sum(a) max(a) min(a, 2)]": [[4, 6, 6, 3, 1, 2, 2]],
    "[round([-2.5 0.5 1.4]) fix(-1.5) sin(acos(0.6)) tand(45)]": [[-3, 1, 1, -1, 0.8, 1]],
    "[zeros(2, 1) ones(size(M)) eye(2) -Inf(2, 1)]": [[0, 1, 1, 1, 0, -np.inf], [0, 1, 1, 0, 1, -np.inf]],
    "repmat([1 2], 2, 2)": [[1, 2, 1, 2], [1, 2, 1, 2]],
    "2 * sparse([1 1 2], [3 3 1], 1.5, 2, 3)": [[0, 0, 6], [3, 0, 0]],
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions(read, expression):
    case = read(f"{CASE}a = [1 2 3]; M = [1 2; 3 4];\nmpc.gencost = {expression};")
    np.testing.assert_allclose(case["gencost"], np.array(EXPRESSIONS[expression], float), strict=True)


STATEMENTS = {
    "x(:, 1) = [7 8]": [[7, 2], [8, 4]],
    "x(end + 1, :) = 5": [[1, 2], [3, 4], [5, 5]],
    "x(1, 4) = 9": [[1, 2, 0, 9], [3, 4, 0, 0]],
    "x(x > 2) = 0": [[1, 2], [0, 0]],
    "x(:) = 1:4": [[1, 3], [2, 4]],
    "x([2 1], :) = x": [[3, 4], [1, 2]],
    "x(1, :) = []": [[3, 4]],
    "x(:, [true false]) = []": [[2], [4]],
    "x = []; x(3) = 1; x(1) = []": [[0, 1]],
    "clear x; x(:, 2) = [5; 6]": [[0, 5], [0, 6]],
    "x = x > 2; x(1) = 0.5": [[0.5, 0], [1, 1]],
    "x = sparse(1, 3); x(2) = 4": [[0, 4, 0]],
    "y = x; y(1) = 0; z = x'; z(1) = 0": [[1, 2], [3, 4]],
    "s.t.x = x; r = s; r.t.x(1) = 0; x = s.t.x": [[1, 2], [3, 4]],
    "s = struct('a', 6); x = s.a": [[6]],
    "if 0\n x = unknown(1);\nelseif x, x = 1; else x = 2; end": [[1]],
    "if [1 0], x = 1; elseif [], x = 2; else, if (1) x = 3; end\nend": [[3]],
    "[~, n] = size(ones(2, 5)); x = n": [[5]],
    "define_constants; x = [PD BR_X ANGMIN PF PC1 MU_PMAX APF COST REF]": [[3, 4, 12, 14, 11, 22, 21, 5, 3]],
    "[a b c d e f g] = idx_bus(); x = [d e g]": [[4, 1, 3]],
    "pi = 3; x = pi": [[3]],
    "clc; format long; disp('x = 0; % no'); fprintf('%d\\n', x(1)); x": [[1, 2], [3, 4]],
    "s = 'it''s; x = 0 % ['; t = \"]; x = 0\"; x = x'; % it's": [[1, 3], [2, 4]],
    "%{\nx = 0;\n  %{\n  %}\nx = 1;\n%}\n%{ not alone\nx = x + 1;\n%}": [[2, 3], [4, 5]],
    "#{\nx = 0;\n#}\n# x = 1": [[1, 2], [3, 4]],
    "x = [1 2\n%{\n 3 4 'open\n%}\n 5 6]": [[1, 2], [5, 6]],
}


@pytest.mark.parametrize("statements", STATEMENTS)
def test_statements(read, statements):
    case = read(f"{CASE}x = [1 2; 3 4];\n{statements}\nmpc.gencost = x;")
    np.testing.assert_allclose(case["gencost"], np.array(STATEMENTS[statements], float), strict=True)


def test_ohms_and_kilovoltamperes_are_converted(read):
    foot = """
    [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
        VA, BASE_KV] = idx_bus;
    [F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
    ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
    pf = 0.8;
    mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf)) / 1e3;
    mpc.bus(:, PD) = mpc.bus(:, PD) * pf / 1e3;
    """
    case = read(CASE + foot)
    assert case["branch"][0, 2:4] == pytest.approx([0.08, 0.16])
    assert case["bus"][1, 2:4] == pytest.approx([0.8, 0.6])


SAME = {
    "names": CASE + "mpc.bus_name = {\n\t'A; 50% ]';\n\t'B''s }' % b\n};\nmpc.bus_name{3} = 'C'; mpc.bus_name(1) = [];",
    "mixed cells": CASE + "mpc.notes = {1 'a' [1 2]; 2 'b' {}}'; mpc.codes = ['ab'; 'cd']; mpc.more{2} = 1;",
    "another structure": CASE + "old = mpc; old.baseMVA = 1; old.bus(1) = 5; bus = 3;",
    "another name": CASE.replace("mpc", "net") + "mpc.baseMVA = 1;",
    "a return": CASE + "if 1, return; end\nmpc.baseMVA = 1;",
    "an end": CASE.replace("mpc = two", "[mpc] = case-2.v1(a, b)") + "end\n% the end",
    "a script": CASE.replace("function mpc = two", "clear all; close all; s = [];").replace("mpc", "s"),
    "loose tables": CASE.replace("function mpc = two", "").replace("mpc.", ""),
    "version 1": CASE.replace("mpc = two", "[baseMVA, bus, gen, branch, areas, gencost] = two").replace("mpc.", ""),
    "no semicolons": CASE.replace(";", ""),
    "windows": ("\N{BYTE ORDER MARK}" + CASE + "%{\nmpc = 1\n%}\n").replace("\n", "\r\n"),
    "latin-1": (CASE + "mpc.name = 'Malm\xf6'; % \xb0").encode("latin-1"),
    "utf-16": CASE.encode("utf-16"),
    "gzip": gzip.compress(CASE.encode()),
}


@pytest.mark.parametrize("name", SAME)
def test_what_leaves_the_case_as_it_is(read, name):
    assert_same(read(SAME[name]), read(CASE))


def test_the_flows_of_a_solved_case_of_version_1_are_no_limits_on_angles(read):
    assert read(SAME["version 1"].replace("-360 360", "1 0.6 -1 -0.6"))["branch"].shape == (1, 11)
    assert read(SAME["version 1"].replace("-360 360", "-30 30"))["branch"].shape == (1, 13)


REFUSED = {
    "mpc = scale_load(2, mpc);": "'scale_load' is no variable, and no function",
    "disp(evalc('mpc.baseMVA = 1'))": "'evalc' is no variable",
    "more_data": "'more_data' is no variable, and no command",
    "load more": "'load' is no variable, and no command",
    "for k = 1:2, mpc.bus(k, 3) = 0; end": "'for' is not followed",
    "while 1, end": "'while' is not followed",
    "function y = sqrt(x)": "'function' is not followed",
    "mpc.bus(:, PD) = 0;": "'PD' is not defined",
    "x = mpc.buses;": "there is no field 'buses'",
    "x = mpc.bus(3, 1);": "the subscript 3 is beyond the end, which is 2",
    "mpc.bus(0, 1) = 1;": "the subscript 0 is not a positive whole number",
    "mpc.bus(1, 1, 2) = 1;": "a matrix takes one subscript or two",
    "mpc.bus(:, [3 4]) = [1 2];": "a 1 x 2 matrix cannot fill 2 x 2 places",
    "mpc.bus(1, 1) = [];": "only whole rows or whole columns",
    "mpc.bus(1, 1) = '2';": "a string, a cell or a structure stands where numbers should",
    "mpc(2).bus = 1;": "arrays of structures",
    "mpc.('bus') = 1;": "expected a name",
    "mpc.bus.x = 1;": "'bus' is no structure",
    "mpc.baseMVA *= 2;": "expected a value, found '='",
    "mpc.baseMVA = 1,5;": "this value is assigned to nothing",
    "x = sqrt(-1);": "the result is complex or undefined",
    "x = [1 2i];": "expected a space or a comma, found 'i'",
    "x = [1,,2;];": "expected a value, found ','",
    "x = [1 2] / [1 2];": "division by a matrix",
    "x = [1 2] + [1 2 3];": "the sizes 1 x 2 and 1 x 3 do not match",
    "x = [1 2; 3];": "this row of x has 1 numbers, and the first has 2",
    "x = @sin;": "cannot read '@sin;'",
    "x = 'open": "a string is not closed",
    "x = [1 2": "the file is cut short",
    "x = [1 2; y = 3];": "an assignment stands in a table",
    "Inf = 1;": "Inf cannot be a variable",
    "if 1, x = 1;": "this 'if' has no 'end'",
    "%{": "this block comment is never closed",
    "end, mpc.baseMVA = 1;": "expected the end of the file",
}


@pytest.mark.parametrize("statement", REFUSED)
def test_refusals_name_the_line_and_the_cause(read, statement):
    with pytest.raises(InputError, match=f"case.m: line 14: {REFUSED[statement]}"):
        read(f"{CASE}%{{\n\n%}}\n{statement}\n")


HOSTILE = {
    "a range": "x = 1:1e12;",
    "an endless range": "x = 1:Inf;",
    "a fine range": "x = 0:1e-320:1;",
    "a subscript": "mpc.bus(1e15, 1) = 1;",
    "two subscripts": "mpc.bus(1e6, 1e6) = 1;",
    "repeated subscripts": "k = ones(1e5, 1); x = mpc.bus(k, k);",
    "repeated places": "k = ones(1e5, 1); mpc.bus(k, k) = 0;",
    "zeros": "x = zeros(1e6);",
    "an empty matrix": "x = zeros(1e6, 0) * zeros(0, 1e6);",
    "a product": "x = ones(2000); x = x * x;",
    "an outer sum": "x = (1:1e5) + (1:1e5)';",
    "tiles": "x = repmat(mpc.bus, 1e4, 1e4);",
    "a sparse matrix": "x = sparse(1e7, 1e7) + 1;",
    "doubling": "x = 1;" + "x = [x x];" * 60,
    "doubling structures": "s.a = 1;" + "s = struct('a', s, 'b', s);" * 30,
    "nested structures": "s.a = 1;" + "s.a = s;" * 2000,
    "a long path": "s" + ".a" * 5000 + " = 1; t = s;",
    "parentheses": "x = " + "(" * 5000,
    "brackets": "x = " + "[" * 5000,
    "calls": "x = " + "abs(1 + 2 * -2^" * 5000,
    "signs": "x = " + "-" * 5000 + "1;",
    "conditions": "if 1, " * 5000,
    "many steps": "x = ones(1e6, 1);" + "x(:) = 2;" * 5000,
    "many tokens": ";" * 1_000_000,
}


@pytest.mark.parametrize("name", HOSTILE)
def test_a_few_bytes_cannot_ask_for_much(read, name):
    start = time.process_time()
    with pytest.raises(InputError, match="line 11: "):
        read(CASE + HOSTILE[name])
    assert time.process_time() - start < 10


def test_a_long_sum_is_not_nested(read):
    assert read(CASE + "mpc.baseMVA = 1" + " + 1" * 5000)["baseMVA"] == 5001


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there is no baseMVA, bus, gen, branch, gencost"),
        (CASE.replace("mpc = two", "net = two"), "the function returns net, which it never sets"),
        ("a.bus = 1; b.bus = 2;", "several cases"),
        (CASE + "mpc.gen = {1};", "gen is not a matrix of real numbers"),
        (CASE + "mpc.gen = sparse(1e7, 1e7);", "too large"),
    ],
)
def test_files_without_one_whole_case(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("holder", ["mpc", "results", None])
def test_mat_files(read, tmp_path, holder):
    case = read(CASE)
    saved = case | {"baseMVA": np.int32(10), "A": sparse.eye_array(1, 6), "bus_name": np.array(["a", "b"], object)}
    savemat(tmp_path / "case.mat", {holder: saved, "options": {"tol": 1}} if holder else saved, do_compression=True)
    found = read_case(tmp_path / "case.mat")
    assert_same(found, case)
    assert found["A"].toarray().tolist() == [[1, 0, 0, 0, 0, 0]]


def test_mat_files_of_version_7_3(read, tmp_path):
    h5py = pytest.importorskip("h5py")
    case = read(CASE)
    with h5py.File(tmp_path / "case.mat", "w", userblock_size=512) as file:
        file.create_group("mpc").attrs["MATLAB_class"] = "struct"
        for name in TABLES:
            file["mpc"][name] = case[name].T
    with open(tmp_path / "case.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_same(read_case(tmp_path / "case.mat"), case)


def test_faulty_mat_files(read, tmp_path):
    case = read(CASE)
    path = tmp_path / "case.mat"
    savemat(path, {"mpc": case | {"bus": 1j * case["bus"]}})
    with pytest.raises(InputError, match="bus is not a matrix of real numbers"):
        read_case(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_case(path)
    savemat(path, {"bus": case["bus"]}, format="4")
    with pytest.raises(InputError, match="save the case with -v7"):
        read_case(path)
