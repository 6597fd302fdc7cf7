"""The paper's experiments: which problem stands in each row of each table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bench import published
from bench.instances import Instance, band, from_paper, from_sdplib, generated
from bench.options import Options

Rows = dict[str, Instance]  # by the row's first cell


@dataclass(frozen=True)
class Sweep:
    """A family with one parameter, which takes the published table's values, or `toy_values` in quick mode."""

    title: str
    parameter: str
    file: Callable[[float], str]  # the name of the paper's own instance
    generator: Callable[[float], Instance]
    toy: Callable[[float], Instance]
    toy_values: tuple[float, ...]
    growing: bool = False  # every solver needs more time and memory for a later row

    def rows(self, number: int, options: Options) -> Rows:
        if options.quick:
            return {f"{value:g}": self.toy(value) for value in self.toy_values}
        values = {key: float(key) for key in published.table(number)}
        return {key: from_paper(options, self.file(value)) or self.generator(value) for key, value in values.items()}


def norm(p: float, q: float, r: float, density: float = 1.0) -> Instance:
    sparsity: dict[str, Any] = {} if density == 1 else {"density": density}
    return generated("matrix_norm", p=int(p), q=int(q), r=int(r), **sparsity)


def chain(cliques: int, order: int, overlap: float, m: int) -> Instance:
    return generated("overlap", cliques=cliques, order=order, overlap=int(overlap), m=m, centred=False)


SWEEPS = {
    2: Sweep(
        "band SDPs with m = 100 and w = 5",
        "n",
        lambda n: f"band_n{n:g}_m100_w5",
        lambda n: band(int(n), 100, 5),
        lambda n: band(int(n), 6, 2),
        (12, 24),
        growing=True,
    ),
    3: Sweep(
        "band SDPs with n = 500 and w = 3",
        "m",
        lambda m: f"band_n500_m{m:g}_w3",
        lambda m: band(500, int(m), 3),
        lambda m: band(24, int(m), 2),
        (3, 6),
        growing=True,
    ),
    4: Sweep(
        "band SDPs with n = 200 and m = 100",
        "w",
        lambda w: f"band_n200_m100_w{w:g}",
        lambda w: band(200, 100, int(w)),
        lambda w: band(24, 6, int(w)),
        (0, 2),
    ),
    5: Sweep(
        "dense matrix norm problems with q = 10 and r = 100",
        "p + q",
        lambda n: f"mtxnorm_p{n - 10:g}_q10_r100",
        lambda n: norm(n - 10, 10, 100),
        lambda n: norm(n - 3, 3, 4),
        (11, 19),
        growing=True,
    ),
    6: Sweep(
        "dense matrix norm problems with p = 400 and q = 10",
        "r",
        lambda r: f"mtxnorm_p400_q10_r{r:g}",
        lambda r: norm(400, 10, r),
        lambda r: norm(16, 3, r),
        (2, 4),
        growing=True,
    ),
    7: Sweep(
        "sparse matrix norm problems with p = 400, q = 10 and r = 200",
        "d",
        lambda d: f"mtxnorm_p400_q10_r200_d{1000 * d:g}",
        lambda d: norm(400, 10, 200, d),
        lambda d: norm(16, 3, 4, d),
        (0.2, 1),
    ),
    8: Sweep(
        "dense matrix norm problems with p + q = 1,000 and r = 10",
        "q",
        lambda q: f"norm-{q:g}",
        lambda q: norm(1000 - q, q, 10),
        lambda q: norm(19 - q, q, 4),
        (1, 3),
    ),
    9: Sweep(
        "50 overlapping cliques of order 16, with m = 100",
        "u",
        lambda u: f"cliqueoverlap_N16_u{u:g}_m100",
        lambda u: chain(50, 16, u, 100),
        lambda u: chain(5, 5, u, 6),
        (0, 3),
    ),
}


def sparse_sdplib(options: Options) -> Rows:
    """The problems of Tables 10 to 12 that can be found."""
    if options.quick:
        return {"toy": generated("max_cut", n=24)}
    return {name: instance for name in published.table(10) if (instance := from_sdplib(options, name))}


def nonchordal(options: Options) -> Rows:
    """The problems of Tables 13 to 15 that can be found. No generator makes their patterns."""
    if options.quick:
        return {"toy": generated("max_cut", n=30, degree=3)}
    return {name: instance for name in published.table(13) if (instance := from_paper(options, name))}


def chosen(rows: Rows, options: Options) -> Rows:
    return {key: instance for key, instance in rows.items() if options.selects(instance.name)}


def missing(rows: Rows, number: int, options: Options) -> list[str]:
    """A note on the published rows whose problems were not found, if there are any."""
    names = [] if options.quick else [name for name in published.table(number) if name not in rows]
    return [f"Not found, and so left out: {', '.join(names)}."] if names else []
