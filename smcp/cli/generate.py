"""Write a random problem, strictly feasible on both sides.

The same arguments and seed give the same problem.
"""

import argparse
from collections.abc import Callable

from smcp import formats, generators
from smcp.cli import flags
from smcp.generators.files import read_edge_list, read_pattern
from smcp.problem import Problem


def configure(parser: argparse.ArgumentParser) -> None:
    families = parser.add_subparsers(dest="family", metavar="FAMILY", required=True)

    def family(name: str, summary: str, make: Callable[[argparse.Namespace], Problem]) -> argparse.ArgumentParser:
        options = families.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        options.add_argument("-o", "--output", metavar="FILE", required=True, help="SDPA, unless it is .cbf or .mat")
        options.add_argument("--seed", type=int, default=0, help="the random seed (default 0)")
        options.set_defaults(make_problem=make)
        return options

    options = family("band", "all matrices dense in one band", _band)
    _size(options, "n", "the order of the matrices")
    _size(options, "w", "the half-bandwidth")
    _standard_form(options)

    options = family("block-arrow", "diagonal blocks and a dense border", _block_arrow)
    _size(options, "blocks", "the number of diagonal blocks")
    _size(options, "order", "the order of each block")
    _size(options, "border", "the number of rows in the border")
    _standard_form(options)

    options = family("matrix-norm", "minimise the norm of G + x1 F1 + ... + xr Fr", _matrix_norm)
    _size(options, "p", "the number of rows of G")
    _size(options, "q", "the number of columns of G")
    _size(options, "r", "the number of terms")
    _density(options, 1.0, "the share of nonzeros in each Fi")

    options = family("overlap", "a chain of overlapping cliques", _overlap)
    _size(options, "cliques", "the number of cliques")
    _size(options, "order", "the order of each clique")
    _size(options, "overlap", "the number of nodes that neighbouring cliques share")
    _density(options, 0.1, "the share of the pattern that each constraint uses")
    _standard_form(options)

    options = family("pattern", "random data on the sparsity pattern of a file", _pattern)
    options.add_argument("pattern", metavar="PATTERN", help="a Matrix Market file, or a problem file")
    _density(options, 1e-3, "the share of the pattern that each constraint uses")
    _standard_form(options)

    options = family("max-cut", "the max-cut relaxation of a random or a given graph", _max_cut)
    source = options.add_mutually_exclusive_group(required=True)
    source.add_argument("-n", "--n", type=int, help="the number of nodes of a random graph")
    source.add_argument("--graph", metavar="FILE", help="an edge list as in Gset: 'nodes edges', then 'i j weight'")
    options.add_argument("--degree", type=float, help="the random graph's average degree (default 4)")

    options = family("torus", "the max-cut relaxation of a toroidal grid with weights +1 and -1", _torus)
    _size(options, "rows", "the number of rows of the grid")
    _size(options, "columns", "the number of its columns")

    options = family("sensor-network", "locate sensors from noisy distances", _sensor_network)
    _size(options, "n", "the number of sensors")
    options.add_argument("--neighbours", type=int, default=4, help="how many others each one measures (default 4)")
    options.add_argument("--aspect", type=float, default=1.0, help="the region's length over its width (default 1)")
    options.add_argument("--noise", type=float, default=0.05, help="the distances' relative error (default 0.05)")

    options = family("power-flow", "the relaxation of optimal power flow on a random grid", _power_flow)
    _size(options, "buses", "the number of buses")
    options.add_argument("--loops", type=float, default=0.3, help="lines beyond a tree, for each bus (default 0.3)")


def run(arguments: argparse.Namespace) -> int:
    sources = {f"the {name} file": getattr(arguments, name, None) for name in ("pattern", "graph")}
    flags.keep_apart("--output", arguments.output, sources)
    formats.write(arguments.make_problem(arguments), arguments.output)
    return 0


def _size(options: argparse.ArgumentParser, name: str, meaning: str) -> None:
    spellings = [f"-{name}", f"--{name}"] if len(name) == 1 else [f"--{name}"]
    options.add_argument(*spellings, type=int, required=True, help=meaning)


def _density(options: argparse.ArgumentParser, default: float, meaning: str) -> None:
    options.add_argument("--density", type=float, default=default, help=f"{meaning} (default {default:g})")


def _standard_form(options: argparse.ArgumentParser) -> None:
    _size(options, "m", "the number of constraints")
    options.add_argument(
        "--uncentred", dest="centred", action="store_false", help="make a feasible-start method need its Phase I"
    )


def _band(given: argparse.Namespace) -> Problem:
    return generators.band(given.n, given.m, given.w, given.seed, centred=given.centred)


def _block_arrow(given: argparse.Namespace) -> Problem:
    return generators.block_arrow(given.blocks, given.order, given.border, given.m, given.seed, centred=given.centred)


def _matrix_norm(given: argparse.Namespace) -> Problem:
    return generators.matrix_norm(given.p, given.q, given.r, given.density, given.seed)


def _overlap(given: argparse.Namespace) -> Problem:
    sizes = given.cliques, given.order, given.overlap, given.m
    return generators.overlap(*sizes, given.density, given.seed, centred=given.centred)


def _pattern(given: argparse.Namespace) -> Problem:
    return generators.pattern(read_pattern(given.pattern), given.m, given.density, given.seed, centred=given.centred)


def _max_cut(given: argparse.Namespace) -> Problem:
    graph = None if given.graph is None else read_edge_list(given.graph)
    return generators.max_cut(given.n, given.degree, graph, given.seed)


def _torus(given: argparse.Namespace) -> Problem:
    return generators.torus(given.rows, given.columns, given.seed)


def _sensor_network(given: argparse.Namespace) -> Problem:
    return generators.sensor_network(given.n, given.neighbours, given.aspect, given.noise, given.seed)


def _power_flow(given: argparse.Namespace) -> Problem:
    return generators.power_flow(given.buses, given.loops, given.seed)
