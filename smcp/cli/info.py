"""Show a problem's sizes and sparsity, and the plan that `smcp solve` would follow with the same flags."""

import argparse
from collections.abc import Iterator
from typing import Any

from smcp import formats
from smcp.cli import figures, flags, images
from smcp.cli.explanation import explain, explain_symmetry
from smcp.cli.printing import Row, print_json, print_rows
from smcp.driver.plan import Plan
from smcp.driver.solve import numerics
from smcp.driver.summary import summary, with_symmetry
from smcp.runtime.memory import available_bytes
from smcp.settings import Settings

SECTIONS = "sizes", "sparsity", "embedding"
LABELS = {
    "constraint_matrices": "constraints (m)",
    "order": "order (n)",
    "second_order_cones": "second-order cones",
    "hermitian_blocks": "Hermitian blocks",
    "clique_sum": "sum of cliques",
    "separator_sum": "sum of separators",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    flags.add_problem(parser)
    flags.add_plot(parser, "the pattern, its embedding and the cliques' orders")
    flags.add_plan(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = Settings(**flags.given_settings(arguments))
    if arguments.plot is not None:
        images.check(arguments.plot)
        flags.keep_apart("--plot", arguments.plot, {"the problem file": arguments.file})
    plan = Plan(formats.read(arguments.file), settings)
    with numerics(settings):
        chosen, finding = with_symmetry(plan)
        report = _report(plan, chosen)
        report["symmetry"] = None if finding is None else finding.summary() | {"used": chosen is not plan}
    try:
        if arguments.json:
            print_json(report)
        else:
            symmetry = explain_symmetry(finding, chosen is not plan, settings) if plan.problem.cones.order else ()
            steps = explain(report["plan"], settings, available_bytes())
            print_rows([*_figures(report), ("Plan", ""), *symmetry, *steps])
    finally:  # a reader that closes its pipe early still gets the picture
        if arguments.plot is not None:
            from smcp.plots.structure import draw_plan

            images.save(draw_plan(chosen), arguments.plot, arguments.file)
    return 0


def _report(plan: Plan, chosen: Plan) -> dict[str, Any]:
    """The figures are those of the problem without its reduction by symmetry."""
    decided = summary(chosen)
    problem = plan.problem
    sections = figures.sizes(problem), figures.sparsity(problem), figures.embedding(plan)
    return dict(zip(SECTIONS, sections, strict=True)) | {"plan": decided}


def _figures(report: dict[str, Any]) -> Iterator[Row]:
    """Counts as they are, shares as percentages, and no line for a kind of constraint that the problem lacks."""
    for section in filter(report.get, SECTIONS):
        yield section.capitalize(), ""
        for name, value in report[section].items():
            if value or section != "sizes":
                label = LABELS.get(name, name.replace("_", " "))
                yield f"  {label}", f"{100 * value:.3g}%" if isinstance(value, float) else f"{value:,}"
