"""What is tried on a problem, in which order, and on what condition. The solve ends when no row's condition holds."""

from collections.abc import Iterator
from functools import partial

from smcp.driver import attempts, conditions
from smcp.driver.faces import OnFaces
from smcp.driver.run import Run
from smcp.driver.scheduler import Attempt, Row, Scheduler
from smcp.driver.symmetry import BySymmetry


def solve(run: Run) -> None:
    """The outcome is left in the run's record."""
    Scheduler(TABLE, run).finish()


def _on_faces(run: Run) -> Iterator[Attempt]:
    assert run.sieved is not None
    yield OnFaces(run, run.sieved, solve)


def _by_symmetry(run: Run) -> Iterator[Attempt]:
    yield BySymmetry(run, TABLE)


# fmt: off
TABLE = (
    Row("on a face of the cone",                   conditions.lacks_an_interior,  _on_faces),
    Row("from the given start alone",              conditions.has_a_start,        attempts.given_start),
    Row("by its symmetry",                         conditions.may_be_symmetric,   _by_symmetry, is_rival=True),
    Row("by the low-rank method",                  conditions.needs_rivals,       attempts.low_rank, is_rival=True),
    Row("by splitting",                            conditions.needs_rivals,       attempts.splitting, is_rival=True),
    Row("as it is",                                conditions.is_open,            attempts.as_it_is),
    Row("from a cold start",                       conditions.is_open,            attempts.cold),
    Row("for a certificate alone",                 conditions.may_be_refuted,     attempts.for_a_certificate),
    Row("with the cones balanced at its end",      conditions.has_stalled,        attempts.rebalanced),
    Row("in the units of the far data",            conditions.has_stalled,        attempts.with_far_data),
    Row("in units that grow along a chain",        conditions.may_drift,          attempts.with_drift),
    Row("by presolve",                             conditions.has_stalled,        attempts.by_presolve),
    Row("with exact reductions and dense blocks",  conditions.has_stalled,        attempts.cautiously),
    Row("in extended precision",                   conditions.may_lack_digits,    attempts.in_extended_precision),
    Row("on a face of the cone",                   conditions.may_lack_interior,  _on_faces),
    Row("by the barrier method",                   conditions.may_need_a_barrier, attempts.by_the_barrier),
    Row("with the noise taken for data",           conditions.rests_on_noise,     partial(attempts.with_noise, solve)),
)
# fmt: on
