"""What is tried on a problem, in which order, and on what condition.

Each time an attempt ends the table is read again from the top, for the first row whose condition holds and that has an
attempt left. The solve ends when there is none, or at a limit of the user's. Rivals run beside the other rows, as
`scheduler.py` describes. So an LP takes the main method alone, and an SDP lets three methods and its symmetry race.
The rows after the main method are remedies. Most wait for a stall, and four may also doubt an answer.
"""

from collections.abc import Iterator
from functools import partial

from smcp.driver import attempts
from smcp.driver import conditions as when
from smcp.driver.faces import OnFaces
from smcp.driver.run import Run
from smcp.driver.scheduler import Attempt, Row, Scheduler
from smcp.driver.symmetry import BySymmetry


def solve(run: Run) -> None:
    """The outcome is left in the run's record."""
    Scheduler(TABLE, run).run_to_end()


def _on_faces(run: Run) -> Iterator[Attempt]:
    assert run.sieved is not None
    yield OnFaces(run, run.sieved, solve)


def _by_symmetry(run: Run) -> Iterator[Attempt]:
    yield BySymmetry(run, TABLE)


_low_rank = partial(attempts.by_a_rival, "low-rank")
_splitting = partial(attempts.by_a_rival, "splitting")
_with_noise = partial(attempts.with_noise, solve)

# fmt: off
TABLE = (
    Row("on a face of the cone",                    when.lacks_an_interior,         _on_faces),
    Row("by checking the given start",              when.has_a_start,               attempts.given_start),
    Row("by its symmetry, with this whole table",   when.may_be_symmetric,          _by_symmetry,   is_rival=True),
    Row("by the low-rank method",                   when.needs_rivals,              _low_rank,      is_rival=True),
    Row("by splitting",                             when.needs_rivals,              _splitting,     is_rival=True),
    Row("by the self-dual method, or as named",     when.is_open,                   attempts.by_the_main_method),

    Row("from a cold start",                        when.stalled_from_a_start,      attempts.cold),
    Row("for a certificate alone",                  when.may_be_infeasible,         attempts.for_a_certificate),
    Row("with the cones balanced at the end",       when.may_need_other_units,      attempts.rebalanced),
    Row("in the units of the far data",             when.may_need_other_units,      attempts.with_far_data),
    Row("in units that grow along a chain",         when.may_grow_along_a_chain,    attempts.with_drift),
    Row("by presolve",                              when.stalled_without_presolve,  attempts.by_presolve),
    Row("with exact reductions and dense blocks",   when.has_stalled,               attempts.cautiously),
    Row("in extended precision",                    when.may_lack_digits,           attempts.in_extended_precision),
    Row("on a face of the cone",                    when.may_lack_interior,         _on_faces),
    Row("by the barrier method",                    when.may_need_a_barrier,        attempts.by_the_barrier),
    Row("by the best certificate, with a warning",  when.has_only_a_ray,            attempts.doubted_certificate),
    Row("with the noise taken for data",            when.rests_on_noise,            _with_noise),
)
# fmt: on
