"""The general iteration as a stand-by for the one with bounds, which finds no certificates and has no Newton phase."""

import itertools
import math
from collections.abc import Iterator

from smcp.methods.protocol import Candidate
from smcp.methods.splitting import parameters as p


class Runner:
    """A stream of candidates, with what it has shown so far."""

    def __init__(self, candidates: Iterator[Candidate]) -> None:
        self.candidates = candidates
        self.work = 0.0
        self.error = math.inf  # the least
        self.has_a_ray = False
        self.has_ended = False

    def run(self, other_work: float, count: float = math.inf, until: float = math.inf) -> Iterator[Candidate]:
        """So many candidates, or until its own work is this. Theirs includes that of the other runner."""
        for done in itertools.count():
            if done >= count or self.work >= until:
                return
            candidate = next(self.candidates, None)
            if candidate is None:
                self.has_ended = True
                return
            self.work = candidate.work
            self.error = min(self.error, candidate.estimate.worst)
            self.has_a_ray |= any(ray.error < p.LIKELY_RAY for ray in candidate.rays)
            yield candidate._replace(work=self.work + other_work)


def relay(preferred: Iterator[Candidate], stand_by: Iterator[Candidate]) -> Iterator[Candidate]:
    """The first is reviewed whenever its count has doubled. If it is stuck or behind, the second catches up in work.

    So the second never has much more than half. It takes over only with a likely certificate, or if the first ends.
    """
    first = Runner(preferred)
    second = Runner(stand_by)
    count = p.FIRST_REVIEW
    yield from first.run(second.work, count)
    while not (first.has_ended or second.has_a_ray):
        before = first.error
        yield from first.run(second.work, count)
        count *= 2
        if first.error > min(p.STUCK * before, second.error):
            yield from second.run(first.work, until=first.work)
    yield from second.run(first.work)
