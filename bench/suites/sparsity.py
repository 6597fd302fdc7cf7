"""The paper's statistics of problems and of their chordal embeddings: Tables 10, 11, 13 and 14."""

from collections.abc import Callable
from importlib.util import find_spec

import chompack
import smcp
from bench import published
from bench.instances import aggregate_pattern
from bench.report import Report, Table
from bench.session import Session
from bench.suites import paper

NOTE = f"{published.CREDIT} Each stands in parentheses after ours."
SIZES = {
    "m": "m",
    "n": "n",
    "blocks": "Blocks",
    "largest_block": "Largest block",
    "density": "Density of the pattern (%)",
    "data_density": "Density of the data in it (%)",
}
CLIQUES = {
    "cliques": "Cliques",
    "largest_clique": "Largest",
    "clique_sum": "Sum of cliques",
    "separator_sum": "Sum of separators",
    "density": "Density (%)",
}

Figures = dict[str, str]


def sizes(problem: smcp.Problem) -> Figures:
    """The density is (2 |V| - n) / sum of n_i^2; that of the data is the mean of nnz(A_i) / (2 |V| - n)."""
    orders, multiplicity, m = _orders(problem), problem.cones.multiplicity, len(problem.c)
    return {
        "m": str(m),
        "n": str(sum(orders)),
        "blocks": str(len(orders)),
        "largest_block": str(max(orders)),
        "density": f"{100 * multiplicity.sum() / sum(n * n for n in orders):.2f}",
        "data_density": f"{100 * multiplicity[problem.G.indices].sum() / m / multiplicity.sum():.3f}",
    }


def embedding(problem: smcp.Problem, ordering: str) -> Figures:
    tree = chompack.CliqueTree(aggregate_pattern(problem), ordering)
    density = (2 * tree.size - tree.order) / sum(n * n for n in _orders(problem))
    return {name: str(getattr(tree.statistics, name)) for name in CLIQUES} | {"density": f"{100 * density:.2f}"}


def table10(session: Session) -> Report:
    """Table 10: sizes and sparsity of the large sparse problems of SDPLIB."""
    return _sizes_report(session, 10, "statistics of SDPLIB problems", paper.sparse_sdplib(session.options))


def table11(session: Session) -> Report:
    """Table 11: their embeddings by AMD and by CHOLMOD."""
    return _embedding_report(session, 11, "embeddings of SDPLIB patterns", paper.sparse_sdplib(session.options))


def table13(session: Session) -> Report:
    """Table 13: sizes and sparsity of the nonchordal rs problems."""
    return _sizes_report(session, 13, "statistics of nonchordal problems", paper.nonchordal(session.options))


def table14(session: Session) -> Report:
    """Table 14: their embeddings by AMD and by CHOLMOD."""
    return _embedding_report(session, 14, "embeddings of nonchordal patterns", paper.nonchordal(session.options))


def _sizes_report(session: Session, number: int, title: str, found: paper.Rows) -> Report:
    table = _table("Problems", SIZES, _figures(session, found, sizes), published.table(number))
    return Report(f"Table {number}: {title}", [NOTE, *paper.missing(found, number, session.options)], [table])


def _embedding_report(session: Session, number: int, title: str, found: paper.Rows) -> Report:
    orderings = ["amd", "cholmod"] if find_spec("sksparse") else ["amd"]

    def both(problem: smcp.Problem) -> Figures:
        return {f"{by}:{name}": text for by in orderings for name, text in embedding(problem, by).items()}

    figures, then = _figures(session, found, both), published.table(number)
    tables = [
        _table(f"By {by.upper()}", {f"{by}:{name}": heading for name, heading in CLIQUES.items()}, figures, then)
        for by in orderings
    ]
    notes = [NOTE, *paper.missing(found, number, session.options)]
    if "cholmod" not in orderings:
        notes.append("CHOLMOD's embedding is left out, as scikit-sparse is not installed.")
    return Report(f"Table {number}: {title}", notes, tables)


def _figures(session: Session, found: paper.Rows, measure: Callable[[smcp.Problem], Figures]) -> published.Rows:
    figures = {}
    for key, instance in paper.chosen(found, session.options).items():
        session.say(instance.name)
        figures[key] = measure(smcp.read(session.cache.plain(instance)))
    return figures


def _table(title: str, headings: dict[str, str], ours: published.Rows, then: published.Rows) -> Table:
    rows = [
        [key, *(f"{figures[name]} ({then[key][name]})" if key in then else figures[name] for name in headings)]
        for key, figures in ours.items()
    ]
    return Table(title, ["Instance", *headings.values()], rows)


def _orders(problem: smcp.Problem) -> list[int]:
    return [abs(size) for size in problem.block_sizes]
