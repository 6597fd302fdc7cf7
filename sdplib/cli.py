"""List, download and locate the problems of SDPLIB 1.2, by Brian Borchers."""

import argparse
import sys
from collections.abc import Sequence

from sdplib.downloader import download
from sdplib.errors import SdplibError
from sdplib.folders import path
from sdplib.index import Entry, catalogue, entry


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except SdplibError as error:
        print(f"sdplib: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("sdplib: interrupted", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m sdplib", description=__doc__, allow_abbrev=False)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    options = commands.add_parser("list", help="show sizes and optimal values")
    options.add_argument("names", metavar="NAME", nargs="*", help="the problems (default: all)")
    options.set_defaults(run=_list)

    options = commands.add_parser("download", help="fetch problems and verify their checksums", allow_abbrev=False)
    options.add_argument("names", metavar="NAME", nargs="*", help="the problems (default: all)")
    options.add_argument("--to", metavar="FOLDER", help="where to put them (default: the user's cache)")
    options.add_argument("--source", metavar="URL", help="a mirror that serves URL/NAME.dat-s")
    options.add_argument("--quiet", action="store_true", help="show no progress")
    options.set_defaults(run=_download)

    options = commands.add_parser("path", help="print where problems' files are")
    options.add_argument("names", metavar="NAME", nargs="+", help="the problems")
    options.set_defaults(run=_path)
    return parser


def _list(arguments: argparse.Namespace) -> None:
    problems = [entry(name) for name in arguments.names or catalogue()]
    line = "{:<10} {:>6} {:>6} {:>6} {:>11} {:>18}  {}"
    rows = [line.format("name", "m", "n", "blocks", "bytes", "value", "note")]
    for problem in problems:
        value = problem.status if problem.value is None else f"{problem.value:.10g}"
        sizes = problem.m, problem.n, problem.blocks, f"{problem.size:,}"
        rows.append(line.format(problem.name, *sizes, value, problem.note).rstrip())
    print("\n".join(rows))


def _download(arguments: argparse.Namespace) -> None:
    progress = None if arguments.quiet else _show_progress
    files = download(arguments.names or None, arguments.to, source=arguments.source, progress=progress)
    if not arguments.quiet:
        print(f"{len(files)} verified in {files[0].parent}", file=sys.stderr)


def _show_progress(problem: Entry, received: int) -> None:
    """One line a file, which a terminal sees grow."""
    complete = received == problem.size
    if complete or sys.stderr.isatty():
        line = f"{problem.name:<10} {100 * received // problem.size:>3}% of {problem.size:,} bytes"
        print(line, end="\n" if complete else "\r", file=sys.stderr, flush=True)


def _path(arguments: argparse.Namespace) -> None:
    for name in arguments.names:
        print(path(name))
