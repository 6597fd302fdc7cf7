import bz2
import gzip
import lzma
import re
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy.linalg import block_diag

from smcp.errors import InputError
from smcp.formats import read
from smcp.runtime import limits

HEADER = "2\n2\n2 -2\n10 0.5\n"
BODY = "0 1 1 2 1\n0 2 2 2 -3\n1 1 1 1 1\n1 2 1 1 0.25\n2 1 1 2 -2\n2 1 2 2 4\n"
CLEAN = HEADER + BODY
DENSE_BODY = "{ {{0, 1},\n{1, 0}} {0, -3} }\n{ {{1, 0},\n{0, 0}} {0.25, 0} }\n{ {{0, -2},\n{-2, 4}} {0, 0} }\n"


def test_the_mapping(read_text):
    problem = read_text(CLEAN)
    cones = problem.cones
    assert (problem.blocks, problem.standard, problem.A.shape, cones.linear) == ((2, -2), False, (0, 2), 2)
    assert (cones.semidefinite.tolist(), cones.row.tolist(), cones.col.tolist()) == ([2], [0, 1, 1], [0, 0, 1])
    assert problem.c.tolist() == [10, 0.5]
    assert problem.h.tolist() == [0, 3, 0, -1, 0]
    assert problem.G.toarray().T.tolist() == [[-0.25, 0, -1, 0, 0], [0, 0, 0, 2, -4]]


@pytest.mark.parametrize("seed", range(8))
def test_random_problems_in_any_order(read_text, random_sdpa, seed):
    text, c, matrices = random_sdpa(seed, density=0.05 + seed / 10)
    lines = text.splitlines()
    problem = read_text("\n".join([*lines[:4], *np.random.default_rng(seed).permutation(lines[4:])]))
    cones = problem.cones
    row, col = (np.r_[np.arange(3), index + 3] for index in (cones.row, cones.col))
    expected = np.array([np.tril(block_diag(*(blocks[k] for k in (1, 4, 0, 2, 3, 5)))) for blocks in matrices])
    pattern_col, pattern_row = np.nonzero((expected.any(axis=0) | np.eye(17, dtype=bool)).T)
    assert (row.tolist(), col.tolist()) == (pattern_row.tolist(), pattern_col.tolist())
    np.testing.assert_array_equal(np.c_[problem.h, problem.G.toarray()].T, -expected[:, row, col])
    np.testing.assert_array_equal(problem.c, c)
    assert problem.G.has_canonical_format
    assert problem.G.data.all()
    assert cones.semidefinite.tolist() == [3, 1, 6, 4]


SAME_AS_CLEAN = {
    "comments": '"title 1 2\n*\n2\n* 3\n2\n"4\n2 -2\n*****\n10 0.5\n* 5\n' + BODY.replace("\n", " * 6 = x\n"),
    "other comments": "# title\n% more\n" + CLEAN + '"the end',
    "labels": "2 = mDIM\n2=nBLOCK\n2 -2= sizes (2 of them)\n10 0.5 = c\n" + BODY,
    "bare labels": "2 variables\n2 blocks\n2 -2 sizes\n10 0.5\n" + BODY,
    "braces": "2\n2\n(2, -2)\n{+10.,+.5}\n" + BODY,
    "typed blocks": "2\n2\n2S 2L\n10 0.5\n" + BODY,
    "wrapped lists": "2\n2\n2\n-2\n{\n10,\n* between\n0.5\n}\n" + BODY,
    "reversed": HEADER + "".join(reversed(BODY.splitlines(keepends=True))),
    "lower triangle": CLEAN.replace("0 1 1 2", "0 1 2 1"),
    "explicit zeros": CLEAN + "1 1 1 2 0\n0 1 1 1 -0\n",
    "spellings": CLEAN.replace("0.25", "0.025D+01").replace("2 4\n", "2 +4.E+00\n").replace("0.5", "5d-1"),
    "real indices": CLEAN.replace("2 1 2 2", "2.000e+00 +1 2.0 02"),
    "commas": HEADER + BODY.replace(" ", ","),
    "tabs": CLEAN.replace(" ", "\t"),
    "blank lines": "\n" + CLEAN.replace("\n", " \n\n  "),
    "no final newline": CLEAN.rstrip(),
    "CRLF": CLEAN.replace("\n", "\r\n") + "\x1a",
    "CR": '"title\r' + CLEAN.replace("\n", "\r"),
    "typography": CLEAN.replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"),
    "dense": HEADER + DENSE_BODY,
    "dense without braces": HEADER + re.sub("[{},]", "", DENSE_BODY),
    "dense, upper triangles": HEADER + DENSE_BODY.replace("{1, 0}}", "{0, 0}}").replace("{-2, 4}", "{0, 4}"),
    "dense, an ulp apart": HEADER + DENSE_BODY.replace("{-2, 4}", "{-2.0000000000000004, 4}"),
    "dense, a single's ulp apart": HEADER + DENSE_BODY.replace("{-2, 4}", "{-2.00000024, 4}"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    **{
        encoding: ('"problème\n' + CLEAN).encode(encoding)
        for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_forms_that_read_as_the_clean_file(read_text, bits, form):
    assert bits(read_text(SAME_AS_CLEAN[form])) == bits(read_text(CLEAN))


def test_a_repeated_entry_counts_once_with_a_warning(read_text, bits):
    with pytest.warns(UserWarning, match="line 11: this entry has been given before with the same value"):
        assert bits(read_text(CLEAN + "2 1 2 1 -2.0\n")) == bits(read_text(CLEAN))


FAULTS = [
    (CLEAN + "2 1 2 1 7\n", r"line 11: entry \(1, 2\) of block 1 in matrix 2 is given twice.* -2.0 on line 9"),
    (CLEAN + "2 1 2 2 0\n", "line 11: .* given twice"),
    (CLEAN + "1 1 1 3 1\n", r"line 11: entry \(1, 3\) is outside block 1"),
    (CLEAN + "1 1 0 1 1\n", "line 11: .* outside block 1"),
    (CLEAN + "1 1 1 4294967298 1\n", "line 11: .* outside block 1"),
    (CLEAN + "1 2 1 2 1\n", "line 11: .* off the diagonal of block 2"),
    (CLEAN + "3 1 1 1 1\n", r"line 11: matrix number 3 is outside 0\.\.2"),
    (CLEAN + "-1 2 1 1 1\n", "line 11: .* indicator constraint"),
    (CLEAN + "1 3 1 1 1\n", "line 11: block number 3"),
    (CLEAN + "1 1 1.5 2 1\n", "line 11: .* whole number"),
    (CLEAN + "1 1 2 2 1 = x\n", "line 11: .* a label"),
    (CLEAN + "***** 1 2 2 1.0\n", "line 11: .* asterisks"),
    (CLEAN.replace("0.25", "NaN"), "line 8: 'NaN' is not a finite"),
    (CLEAN.replace("0.25", "NaN").replace("\n", "\r\n").encode("utf-16"), "line 8: 'NaN'"),
    (CLEAN.replace("0.5", "-Infinity"), "line 4: '-Infinity' is not a finite"),
    (CLEAN.replace("0.25", "1e999"), "line 8: .* too large"),
    (CLEAN.replace("0.25", "**********"), "line 8: .* asterisks"),
    (CLEAN.replace("0.5", "**********"), "line 4: .* asterisks"),
    (CLEAN.replace("0.25", "0,25"), "line 8: .* decimal comma"),
    (CLEAN.replace("0.5", "0,5"), "line 4: .* decimal comma"),
    (CLEAN[:-4], "line 10: .* cut short"),
    ("2\n2\n", "line 2: .* cut short after 0 of the 2 block sizes"),
    ("2\n", "line 1: .* cut short before the number of blocks"),
    ("", "line 1: the file is empty"),
    ('"a title\n', "line 1: the file is empty"),
    ("A title\n" + CLEAN, "line 1: expected the number of constraint matrices, found 'A'"),
    ("2.5" + CLEAN[1:], "line 1: .* whole number"),
    (b"\x7fELF\2\1\1\0\0\0", "line 1: .* binary"),
    (b"PK\3\4\x14\0\0\0", "zip archive"),
    (CLEAN.replace("2 -2\n", "2 0\n", 1), "line 3: block 2 has order 0"),
    (CLEAN.replace("2 -2\n", "2\n", 1), "line 3: the header promises 2 block sizes, but this line has 1"),
    (CLEAN.replace("2 -2\n", "2 -2 4\n", 1), "line 3: the header promises 2 block sizes, but this line has 3"),
    ("1\n2\n2\n3\n1 1 1 1 1\n", "line 3: the header promises 2 block sizes, but this line has 1"),
    (CLEAN.replace("10 0.5", "10"), "line 4: the header promises 2 objective entries, but this line has 1"),
    ("7" + CLEAN[1:], "line 4: the header promises 7 objective entries, but this line has 2"),
    (HEADER + DENSE_BODY.replace("{-2, 4}", "{2, 4}"), "line 10: block 1 of matrix 2 is not symmetric"),
    (HEADER + DENSE_BODY.replace("{-2, 4}", "{-2.00001, 4}"), "line 10: .* is -2.0 and .* is -2.00001"),
    ("0\n1\n3\n\n1 2 0\n0 1 0\n3 0 1\n", "line 6: block 1 of matrix 0 is not symmetric"),
    (HEADER + DENSE_BODY[:-10], "line 10: .* cut short after 16 of"),
    (HEADER + DENSE_BODY.replace("0.25", "0,25"), "line 10: .* decimal comma"),
    (HEADER + DENSE_BODY.replace("0.25", "nan"), "line 8: 'nan'"),
    ("4\n1\n-2\n1 1 1 1\n0 1 1 1 1\n1 1 3 3 1\n", "line 6: .* outside block 1"),  # as many numbers as a dense file
    (gzip.compress(CLEAN.encode())[:-9], "gzip data is cut short"),
    (bz2.compress(CLEAN.encode())[:-9], "bzip2 data is cut short"),
    (lzma.compress(CLEAN.encode()).replace(b"YZ", b"ZY"), "xz data is damaged"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults_are_named(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


def test_empty_things(read_text):
    assert read_text("0\n1\n2\n\n0 1 1 1 -1\n").h.tolist() == [1, 0]
    assert read_text("1\n0\n\n3\n").G.shape == (0, 1)
    assert read_text("2\n2\n3 -1\n1 2\n").G.shape == (4, 2)


def test_a_zero_does_not_enter_the_pattern(read_text):
    assert read_text("1\n1\n2\n1\n1 1 1 2 0.0\n").cones.row.tolist() == [0, 1]


def test_an_objective_whose_last_line_resembles_an_entry(read_text):
    assert read_text("10\n1\n1\n1 1 1 1 1\n1 1 1 1 1\n0 1 1 1 2\n").c.tolist() == [1] * 10


def test_dense_rows_that_resemble_entries(read_text):
    problem = read_text("1\n1\n5\n1\n" + "1 1 1 1 1\n" * 5 + "2 2 2 2 2\n" * 5)
    assert (problem.h.tolist(), problem.G.data.tolist()) == ([-1] * 15, [-2] * 15)


def test_braced_diagonals_that_are_also_entries(read_text):
    problem = read_text("1\n1\n-5\n1\n{0, 1, 1, 1, 1}\n{1, 1, 2, 2, 3}\n")
    assert (problem.h.tolist(), problem.G.data.tolist()) == ([0, -1, -1, -1, -1], [-1, -1, -2, -2, -3])


def test_a_lower_triangle_is_mirrored_with_a_warning(read_text, bits):
    with pytest.warns(UserWarning, match="block 1 of matrix 2 has only its lower triangle"):
        problem = read_text(HEADER + DENSE_BODY.replace("{0, -2}", "{0, 0}"))
    assert bits(problem) == bits(read_text(CLEAN))


@pytest.mark.filterwarnings("error")
def test_a_product_that_is_symmetric_up_to_rounding(read_text):
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    F = 1e8 * (Q * 3) @ Q.T
    assert (F != F.T).any()
    problem = read_text("0\n1\n6\n\n" + "\n".join(" ".join(map(repr, row)) for row in F.tolist()))
    np.testing.assert_array_equal(problem.h, -F[problem.cones.col, problem.cones.row])


@pytest.mark.parametrize("section", ["*INTEGER", "*INTEGERS*", "*RANK1"])
def test_sections_that_change_the_problem_warn(read_text, bits, section):
    with pytest.warns(UserWarning, match="line 11: .* relaxation"):
        problem = read_text(CLEAN + section + "\n*1\n")
    assert bits(problem) == bits(read_text(CLEAN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n1\n1694498818\n1\n", "line 3: the order of block 1 is 1,694,498,818, above the limit"),
        ("1\n2\n40000000 -40000000\n1\n", "line 3: the sum of the block orders"),
        ("1e12\n1\n1\n1\n", "line 1: .* above the limit"),
        ("40000000\n1\n1\n1\n", "cut short after 1 of the 40000000"),
        ("1\n1\n40000000\n1\n{1, 2}\n", "cut short after 2 of"),
    ],
)
def test_huge_promises_are_refused_before_allocating(read_text, content, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_text(content)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_the_size_limit(read_text, monkeypatch, compress):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 1,000"):
        read_text(compress(CLEAN.encode() + b" " * 1000))


def test_the_entry_limit(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ENTRIES", 5)
    with pytest.raises(InputError, match="limit of 5"):
        read_text(CLEAN)


def test_unreadable_paths(tmp_path):
    with pytest.raises(InputError, match="missing: cannot read"):
        read(tmp_path / "missing")
    with pytest.raises(InputError, match="cannot read"):
        read(tmp_path)
    with pytest.raises(InputError, match="path must be a file name"):
        read(0)


def test_files_from_other_tools(shared_data, bits):
    problems, warned, wild = {}, set(), shared_data / "wild"
    compared = "sdpa_example2.dat", "sdpa_example1.dat", "sdpa_example1.dat-s", "sdpapython_example.dat-s"
    for path in {*(wild / name for name in compared), *wild.iterdir()}:  # `/` skips the test if the file is missing
        if path.name == "scipsdp_example_small_ind.dat-s":
            with pytest.raises(InputError, match=r"line 21: .* indicator"):
                read(path)
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            problems[path.name] = read(path)
        warned |= {path.name} if caught else set()
    assert warned == {name for name in problems if name.startswith("scipsdp")}
    assert bits(problems["sdpa_example1.dat"]) == bits(problems["sdpa_example1.dat-s"])
    assert bits(problems["sdpapython_example.dat-s"]) == bits(problems["sdpa_example1.dat-s"])
    assert problems["sdpa_example2.dat"].h[:5].tolist() == [-1.8, 4, 1.4, 3.2, 28]
