"""The fallbacks of portable.h, which MSVC compiles, are standard C and compute what the vector extensions do."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(__file__).with_name("kernels.c")
SOURCES = [path for package in ("chompack", "smcp") for path in (ROOT / package).rglob("_kernels/*.*")]
HEADERS = [path for path in SOURCES if path.suffix == ".h"]
COMPILER = shlex.split(os.environ.get("CC", "cc"))
PLAIN = ["-DSMCP_PLAIN_C", "-std=c11", "-pedantic-errors", "-Werror=vla", "-O1", "-fstrict-aliasing"]

Results = dict[str, list[str]]


def compile_program(*flags: str) -> subprocess.CompletedProcess[str]:
    if sys.platform == "win32" or not shutil.which(COMPILER[0]):
        pytest.skip("needs GCC or Clang")
    folders = [f"-I{folder}" for folder in {header.parent for header in HEADERS}]
    command = [*COMPILER, *flags, *folders, "-isystem", sysconfig.get_path("include"), str(PROGRAM), "-lm"]
    return subprocess.run(command, capture_output=True, text=True)


def run(folder: Path, *flags: str) -> Results:
    compiled = compile_program(*flags, "-o", str(folder / "kernels"))
    assert compiled.returncode == 0, compiled.stderr
    lines = subprocess.check_output([folder / "kernels"], text=True).splitlines()
    return {name: values for name, *values in map(str.split, lines)}


@pytest.fixture(scope="module")
def plain(tmp_path_factory: pytest.TempPathFactory) -> Results:
    return run(tmp_path_factory.mktemp("plain"), *PLAIN)


def test_the_fallbacks_agree_with_the_extensions(plain: Results, tmp_path: Path) -> None:
    extended = run(tmp_path, "-O0")
    assert plain.keys() == extended.keys()
    for name in plain.keys() - {"seconds"}:
        actual, expected = np.array(plain[name], float), np.array(extended[name], float)
        np.testing.assert_allclose(actual, expected, rtol=1e-11, atol=1e-13, equal_nan=False, err_msg=name)


def test_double_double_arithmetic_keeps_its_digits(plain: Results) -> None:
    def exactly(name: str) -> list[Fraction]:
        return [Fraction(float(value)) for value in plain[name]]

    x, y, high, low = exactly("dd_product")
    assert x * y == high + low
    root_high, root_low, third_high, third_low = exactly("dd_root_and_quotient")
    assert abs((root_high + root_low) ** 2 - 2) < 1e-30
    assert abs(3 * (third_high + third_low) - 1) < 1e-30
    *factors, high, low = exactly("dd_inner_product")
    assert abs(sum(x * y for x, y in zip(factors[:9], factors[9:], strict=True)) - high - low) < 1e-30
    first_high, second_high, first_low, second_low = exactly("dd_columns")
    assert abs(first_high + first_low - Fraction(5, 13)) < 1e-30
    assert abs(second_high + second_low + Fraction(7, 13)) < 1e-30


def test_integers_and_the_clock(plain: Results) -> None:
    numbers = iter(map(int, plain["integers"]))
    for a, b, high, zeros in zip(numbers, numbers, numbers, numbers, strict=True):
        assert (high, zeros) == (a * b >> 64, 64 - a.bit_length())
    assert 0 <= float(plain["seconds"][0]) < 60


def test_reassociation_is_refused() -> None:
    assert "without -ffast-math" in compile_program("-ffast-math", "-E").stderr


def test_only_one_header_knows_the_compiler() -> None:
    unportable = re.compile(r"__attribute__|__builtin_|__int128|__restrict|\b(from|cimport) posix\b")
    sources = [path for path in SOURCES if path.suffix in (".h", ".pyx", ".pxd")]
    assert [path.name for path in sources if unportable.search(path.read_text(encoding="utf-8"))] == ["portable.h"]


def test_the_program_includes_every_header() -> None:
    text = "".join(path.read_text(encoding="utf-8") for path in (PROGRAM, *HEADERS))
    assert set(re.findall(r'#include "(.*)"', text)) == {header.name for header in HEADERS}
