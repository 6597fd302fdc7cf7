"""Solve a problem file. The log goes to standard error and the result to standard output."""

import argparse
import time
import warnings
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import Any

from smcp import formats
from smcp.cli import flags, images, proofs
from smcp.cli.printing import Row, duration, print_json, print_rows, seven_digits, solution_rows
from smcp.driver.solve import solve
from smcp.formats.solution import check_writable
from smcp.problem import Problem
from smcp.progress import Progress
from smcp.result import Result
from smcp.settings import Settings
from smcp.status import Status

EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.INACCURATE: 3,
    Status.ITERATION_LIMIT: 4,
    Status.TIME_LIMIT: 4,
    Status.INTERRUPTED: 4,
    Status.PRIMAL_INFEASIBLE: 5,
    Status.DUAL_INFEASIBLE: 6,
    Status.NUMERICAL_ERROR: 7,
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.epilog = (
        "Exit codes: 0 optimal, 2 bad usage or input, 3 inaccurate, 4 stopped by a limit or Ctrl-C, "
        "5 primal infeasible, 6 dual infeasible, 7 numerical error."
    )
    flags.add_problem(parser)
    parser.add_argument("-q", "--quiet", dest="verbose", action="store_false", help="do not log the iterations")
    flags.add_verify(parser)
    flags.add_plot(parser, "the errors and the step of each iteration")
    flags.add_choice(flags.add_plan(parser), "scaling", "the side that the barrier method scales by: primal is X")

    limit = parser.add_argument_group("limits").add_argument
    limit(
        "--tol",
        type=float,
        help=f"the bound on the six DIMACS errors and the componentwise one; default {Settings.tol:g}",
    )
    limit("--max-iterations", type=int, metavar="N", help="default 200; 500 for low-rank, and 20,000 for splitting")
    limit("--time-limit", type=float, metavar="SECONDS", help="counted from when the file has been read")
    limit("--threads", type=int, metavar="N", help="the most threads that the solve may use")

    cluster = parser.add_argument_group("a Dask cluster, to form and factor the Schur complement")
    either = cluster.add_mutually_exclusive_group().add_argument
    either("--scheduler", metavar="ADDRESS", help="use a running cluster, which must be on a trusted network")
    either("--workers", type=int, metavar="N", help="start so many worker processes on this machine")

    file = parser.add_argument_group("solution files, in CSDP's format").add_argument
    file("-o", "--output", metavar="SOLUTION", help="write the solution, the certificate or the best iterate")
    file(
        "--completion",
        choices=("full", "none"),
        default="full",
        help="write the dual matrix completed, or only on its sparsity pattern; default full",
    )
    file("--start", metavar="SOLUTION", help="start near this solution, or SDPA's result or initial point")


def run(arguments: argparse.Namespace) -> int:
    settings = flags.given_settings(arguments)
    if Settings(**settings).method != "barrier" and arguments.scaling:
        warnings.warn("--scaling has no effect without --method barrier", stacklevel=1)
    if arguments.scheduler is not None or arguments.workers is not None:
        Settings(**settings).check_distributable()
    history: list[Progress] = []
    if arguments.plot is not None:
        images.check(arguments.plot)
        kept = {"the problem file": arguments.file, "the solution": arguments.output, "the start": arguments.start}
        flags.keep_apart("--plot", arguments.plot, kept)
        settings["callback"] = history.append
    with _client(arguments) as client:
        return _solve(arguments, settings if client is None else settings | {"client": client}, history)


def _solve(arguments: argparse.Namespace, settings: dict[str, Any], history: list[Progress]) -> int:
    started = time.perf_counter()
    problem = formats.read(arguments.file, arguments.threads)
    read_seconds = time.perf_counter() - started
    if arguments.output is not None:
        flags.keep_apart("--output", arguments.output, {"the problem file": arguments.file})
        check_writable(problem, arguments.output, arguments.completion)

    result = solve(problem, **settings)
    with ExitStack() as outputs:  # written last to first, and none is lost because another has failed
        if arguments.plot is not None:
            outputs.callback(_plot, history, result, arguments)
        outputs.callback(_print, problem, result, read_seconds, arguments)
        if arguments.output is not None:
            formats.write_solution(problem, result._point, arguments.output, arguments.completion)
    return EXIT_CODES[result.status]


def _print(problem: Problem, result: Result, read_seconds: float, arguments: argparse.Namespace) -> None:
    """The result is printed even if its proof is interrupted."""
    terms = proofs.certificate_terms(problem, result)
    bounds = None
    try:
        if arguments.verify:
            bounds = proofs.verified(problem, result, threads=arguments.threads, time_limit=arguments.time_limit)
    finally:
        if arguments.json:
            print_json(_report(result, read_seconds) | {"certificate_terms": terms} | proofs.keys(bounds))
        else:
            print_rows(_summary(result, read_seconds, proofs.rows(bounds) + proofs.term_rows(terms)))


def _client(arguments: argparse.Namespace) -> AbstractContextManager[Any]:
    if arguments.scheduler is None and arguments.workers is None:
        return nullcontext()
    from smcp.kkt.cluster import clients

    if arguments.scheduler is None:
        return clients.local(arguments.workers, arguments.threads)
    return clients.remote(arguments.scheduler)


def _plot(history: list[Progress], result: Result, arguments: argparse.Namespace) -> None:
    from smcp.plots import convergence

    outcome = result.status.replace("_", " ")
    if result.certificate_error is None:
        outcome += f", objective {seven_digits(result.primal_objective)}"
    images.save(convergence(history, tol=arguments.tol or Settings.tol), arguments.plot, arguments.file, outcome)


def _report(result: Result, read_seconds: float) -> dict[str, Any]:
    return {
        "status": result.status,
        "primal_objective": result.primal_objective,
        "dual_objective": result.dual_objective,
        "iterations": result.iterations,
        "dimacs": result.dimacs,
        "componentwise": result.componentwise,
        "certificate_error": result.certificate_error,
        "method": result.method,
        "kkt": result.kkt,
        "precision": result.precision,
        "read_seconds": read_seconds,
        "solve_seconds": result.solve_seconds,
        "message": result.message,
    }


def _summary(result: Result, read_seconds: float, proved: list[Row]) -> list[Row]:
    rows: list[Row] = [("status", result.status)]
    if result.certificate_error is None:
        rows += solution_rows(result.primal_objective, result.dual_objective, result.dimacs)
    else:
        rows.append(("certificate error", f"{result.certificate_error:.1e}"))
    rows += proved
    how = f"method {result.method}, KKT solver {result.kkt}" + ", extended precision" * (result.precision == "extended")
    rows.append(("iterations", f"{result.iterations} ({how})"))
    rows.append(("time", f"{duration(read_seconds)} to read, {duration(result.solve_seconds)} to solve"))
    if result.message:
        rows.append(("message", result.message))
    return rows
