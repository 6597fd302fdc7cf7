import itertools

import pytest

from smcp.methods.protocol import Candidate, Estimate, Ray
from smcp.methods.splitting.relay import relay
from smcp.status import Status


def stream(name, error, rays=()):
    """Each candidate takes one unit of work, and has the stream's name for its point."""
    for count in itertools.count(1):
        yield Candidate(Estimate(0, 0, error(count), 0, 0), lambda: name, rays=rays, work=count)


def share_of_the_second(first, second, count=3200):
    shown = list(itertools.islice(relay(first, second), count))
    assert [candidate.work for candidate in shown] == list(range(1, count + 1))
    return sum(candidate.point() == "second" for candidate in shown) / count


def test_steady_progress_is_left_alone():
    assert share_of_the_second(stream("first", lambda k: k**-2), stream("second", lambda k: 0)) == 0


def test_a_stuck_iteration_shares_the_work():
    assert share_of_the_second(stream("first", lambda k: 1), stream("second", lambda k: 1 / k)) == pytest.approx(0.5)


def test_a_likely_certificate_gets_all_of_it():
    rays = [Ray(Status.PRIMAL_INFEASIBLE, 1e-5, lambda: None)]
    assert share_of_the_second(stream("first", lambda k: 1), stream("second", lambda k: 1, rays)) > 0.9


def test_the_second_goes_on_when_the_first_ends():
    first = itertools.islice(stream("first", lambda k: 1), 10)
    assert share_of_the_second(first, stream("second", lambda k: 1), 100) == 0.9
