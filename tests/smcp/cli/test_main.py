import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import scipy

from smcp import __version__, formats
from smcp.cli import COMMANDS

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes and signals")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "COMMAND"),
        ("optimise small", "'optimise'"),
        ("solve", "FILE"),
        ("solve small --tolerance 1", "--tolerance"),
        ("solve small --max 1", "--max"),
        ("solve small --method simplex", "'simplex'"),
        ("solve small --tol tiny", "'tiny'"),
        ("solve absent --tol nan", "tol must be a positive number"),
        ("solve small --max-iterations -1", "max_iterations"),
        ("solve small --time-limit -1", "time_limit"),
        ("solve small --threads 0", "threads"),
        ("solve absent", "absent: cannot read"),
        ("solve small --start absent", "absent: cannot read"),
        ("info .", "cannot read"),
        ("check small", "SOLUTION"),
        ("check small small --tol 0", "tol must be a positive number"),
        ("generate band -n 3 -o out", "smcp generate band --help"),
        ("generate band -n 3 -m 1 -w 3 -o out", "w must be less than n"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(cli, command, cause):
    cli(command).refused(cause)


@pytest.mark.parametrize("command", ["solve broken --json", "info broken", "check broken small"])
def test_a_malformed_file_is_refused_with_its_line(cli, command):
    Path("broken").write_text(Path("small").read_text() + "1 1 1 3 1\n")
    cli(command).refused("broken: line 8: ")


def test_a_line_break_in_a_name_stays_on_the_line(cli):
    cli("solve", "two\nlines").refused("two lines")


@pytest.mark.parametrize("command", ["", *COMMANDS, "generate band"])
def test_every_command_has_help(cli, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        cli(f"{command} --help")
    assert capsys.readouterr().out.startswith(f"usage: smcp {command}")


def test_the_version_is_printed(cli, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli("--version")
    assert capsys.readouterr().out == f"smcp {__version__}\n"


def test_a_warning_is_one_line(cli):
    Path("integer").write_text(Path("small").read_text() + "*INTEGER\n*1\n")
    run = cli("solve integer --quiet")
    (line,) = run.err.splitlines()
    assert run.code == 0
    assert line.startswith("smcp: warning: line 8: the *INTEGER section")


@pytest.mark.parametrize(
    ("failure", "code", "line"),
    [(MemoryError, 2, "smcp: error: out of memory\n"), (KeyboardInterrupt, 130, "smcp: interrupted\n")],
)
def test_an_early_end_is_one_line(cli, monkeypatch, failure, code, line):
    def fail(*arguments):
        raise failure

    monkeypatch.setattr(formats, "read", fail)
    run = cli("solve small")
    assert (run.code, run.out, run.err) == (code, "", line)


def test_the_process_exits_with_the_status_and_imports_nothing_optional(process):
    solver = process("solve infeasible --quiet", options=["-X", "importtime"])
    out, err = solver.communicate()
    imported = {line.split("|")[-1].strip() for line in err.splitlines()}
    assert solver.returncode == 5
    assert "primal_infeasible" in out
    assert "scipy.linalg" in imported
    assert not imported & {"matplotlib", "networkx", "pymetis", "sksparse", "scipy.io"}
    assert "scipy.sparse.linalg" not in imported or scipy.__version__.startswith("1.15.")  # it comes with scipy.sparse


@posix
def test_a_closed_pipe_ends_silently_and_the_solution_is_kept(process):
    reader, writer = os.pipe()
    os.close(reader)
    solver = process("solve small --quiet --output solution", stdout=writer)
    os.close(writer)
    assert solver.communicate() == (None, "")
    assert solver.returncode == 141
    assert Path("solution").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_behind_standard_output_is_one_line(process):
    with open("/dev/full", "w") as full:
        solver = process("info small", stdout=full)
    (line,) = solver.communicate()[1].splitlines()
    assert solver.returncode == 2
    assert "No space left" in line


@posix
def test_a_real_signal_while_reading_leaves_no_traceback(process):
    os.mkfifo("pipe")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child inherits an ignored signal
    solver = process("solve pipe")
    signal.signal(signal.SIGINT, previous)
    with open("pipe", "w"):  # opens once the solver has opened its end
        solver.send_signal(signal.SIGINT)
    assert solver.communicate() == ("", "smcp: interrupted\n")
    assert solver.returncode == 130


def test_numpys_unused_modules_are_loaded_only_on_use():
    program = """
import sys, smcp.cli
sys.argv[1:] = "solve", "small", "--quiet"
assert smcp.cli.main() == 0 and "numpy.f2py.crackfortran" not in sys.modules
from numpy.testing import assert_equal
import numpy.f2py.crackfortran
assert_equal(numpy.f2py.__name__, "numpy.f2py")
"""
    environment = os.environ | {"PYTHONPATH": str(Path(formats.__file__).parents[2])}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True, capture_output=True)
