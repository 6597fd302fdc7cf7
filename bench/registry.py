"""Every benchmark by name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bench.report import Report
from bench.session import Session
from bench.suites import (
    accuracy,
    barrier,
    choice,
    cluster,
    conflicts,
    conversion,
    covariance,
    derivatives,
    estimates,
    everyday,
    first_order,
    heuristics,
    ill_posed,
    kernels,
    low_rank,
    mittelmann,
    modelling,
    models,
    more_cones,
    paper,
    picos_tests,
    programs,
    race,
    regret,
    sparsity,
    structure,
    symmetry,
    timings,
    trust,
    verified,
)


class Benchmark(NamedTuple):
    run: Callable[[Session], Report]
    summary: str


def _documented(run: Callable[[Session], Report]) -> Benchmark:
    return Benchmark(run, (run.__doc__ or "").partition("\n")[0])


def _sweep(number: int) -> Benchmark:
    return Benchmark(partial(timings.sweep, number=number), f"Table {number}: {paper.SWEEPS[number].title}.")


def _figure(number: int, table: int) -> Benchmark:
    run = partial(timings.figure, number=number, table=table)
    return Benchmark(run, f"Figure {number}: the times per iteration of Table {table}.")


PAPER = {
    "table1": _documented(timings.table1),
    **{f"table{number}": _sweep(number) for number in paper.SWEEPS},
    "table10": _documented(sparsity.table10),
    "table11": _documented(sparsity.table11),
    "table12": _documented(timings.table12),
    "table13": _documented(sparsity.table13),
    "table14": _documented(sparsity.table14),
    "table15": _documented(timings.table15),
    "figure3": _figure(3, table=2),
    "figure4": _figure(4, table=5),
}
RACE = {
    "race-table10": _documented(race.table10),
    "sdplib-large": _documented(race.sdplib_large),
    "sdplib-small": _documented(race.sdplib_small),
    "rs": _documented(race.rs),
    "order1600": _documented(race.order1600),
    "band-iteration": _documented(structure.band_iteration),
    "scaling": _documented(structure.scaling),
    "cones": _documented(structure.cones),
    "kernels": _documented(kernels.kernels),
    "startup": _documented(kernels.startup),
}
MODELS = {name: _documented(run) for name, run in models.BENCHMARKS.items()}
BENCHMARKS = {
    **PAPER,
    **RACE,
    "barrier-band": _documented(barrier.barrier_band),
    "accuracy": _documented(accuracy.accuracy),
    "programs": _documented(programs.programs),
    "planted": _documented(trust.planted),
    "units": _documented(trust.units),
    "disguised": _documented(trust.disguised),
    "heuristics": _documented(heuristics.heuristics),
    "reading": _documented(trust.reading),
    "leaks": _documented(trust.leaks),
    "torus": _documented(conversion.torus),
    "race-conversion": _documented(conversion.race),
    "choice": _documented(choice.choice),
    "regret": _documented(regret.regret),
    "estimates": _documented(estimates.estimates),
    "cluster": _documented(cluster.overhead),
    "cvxpy": _documented(modelling.max_cut),
    "low-rank": _documented(first_order.low_rank),
    "poses": _documented(low_rank.poses),
    "completion": _documented(low_rank.completion),
    "bounds": _documented(low_rank.bounds),
    "splitting": _documented(first_order.splitting),
    "matrix-models": _documented(first_order.matrix_models),
    "regression": _documented(first_order.regression),
    "cbf": _documented(more_cones.cbf),
    "log-models": _documented(more_cones.log_models),
    "hermitian": _documented(more_cones.hermitian),
    "power-flow": _documented(more_cones.power_flow),
    "cvxpy-tests": _documented(more_cones.cvxpy_tests),
    "picos-tests": _documented(picos_tests.picos_tests),
    "mittelmann": _documented(mittelmann.mittelmann),
    "mittelmann-release": _documented(mittelmann.mittelmann_release),
    "structural": _documented(mittelmann.structural),
    "symmetry": _documented(symmetry.symmetry),
    "covariance": _documented(covariance.covariance),
    "loop": _documented(everyday.loop),
    "batches": _documented(everyday.batches),
    "derivatives": _documented(derivatives.derivatives),
    "crowded": _documented(everyday.crowded),
    "ill-posed": _documented(ill_posed.ill_posed),
    "faces": _documented(ill_posed.faces),
    "precision": _documented(ill_posed.precision),
    "verified": _documented(verified.verified),
    "conflicts": _documented(conflicts.conflicts),
    **MODELS,
}
GROUPS = {"paper": list(PAPER), "race": list(RACE), "models": list(MODELS), "all": list(BENCHMARKS)}
