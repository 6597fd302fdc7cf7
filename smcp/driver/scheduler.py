"""One loop over the rows of a table: it advances the attempt that is forecast to finish with the least further work.

The rows take turns, in their order, and each waits for its condition. A rival does not wait for a turn, and runs beside
them. An attempt ends when it has no more to give, or when its row's condition no longer holds.

No forecast is trusted. An attempt is passed over once its next step would give it SHARE times the work of another, so
whichever finishes, each of the others has had at most SHARE times its work and that of one more step. The rows that
take turns count as one. Work is counted in seconds of a nominal machine, and never timed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from smcp.driver.run import Run
from smcp.runtime.memory import available_bytes

SHARE = 20
# Once the rows that take turns have stalled, a rival goes on while it is forecast to need at most this multiple of
# their work. One that makes no progress gets only that part of it.
AFFORDABLE, LAST_CHANCE = 30, 0.5
LITTLE_MEMORY = 1e8  # bytes, as much as the interpreter has


class Attempt(ABC):
    """A computation that can be paused. It leaves what it finds in the run's record."""

    spent = 0.0  # the work so far,
    step = 0.0  # that until it can next be paused,
    forecast = 0.0  # and that until it finishes
    memory = 0.0  # that it holds once it has started
    is_stuck = False  # whether its progress promises no end
    has_started = False
    has_ended = False

    @abstractmethod
    def advance(self, until: float) -> None:
        """By one step at least, and by no other that takes `spent` past `until`, which is infinite if it is alone."""

    def close(self) -> None:
        """End it before its time."""
        self.has_ended = True


class Step(Attempt):
    """One that is made at once, by a call."""

    def __init__(self, call: Callable[[], None]) -> None:
        self.call = call

    def advance(self, until: float) -> None:
        self.has_ended = True
        self.call()


class Row(NamedTuple):
    how: str  # for the log
    when: Callable[[Run], bool]
    attempts: Callable[[Run], Iterator[Attempt]]  # each is made when the one before has ended
    is_rival: bool = False


class Scheduler:
    def __init__(self, table: Sequence[Row], run: Run) -> None:
        self.run = run
        self.rows = [(row, row.attempts(run)) for row in table]
        self.live: dict[Attempt, Row] = {}
        self.in_turn: Attempt | None = None
        self.earlier_turns = 0.0  # their work

    def run_to_end(self) -> None:
        """Until no attempt is left. Ctrl-C and the time limit leave the best so far."""
        try:
            while self._revise():
                self.advance()
        except (KeyboardInterrupt, TimeoutError) as cause:
            self.run.record.interrupt(self.run.budget.status_of(cause))
        except BaseException:
            self.run.record.abandon()
            raise
        finally:
            self.close()

    def next_up(self) -> Attempt | None:
        """For a run that is itself an attempt, and so goes by single turns: whose turn it is, if any is left."""
        return self._choose()[0] if self._revise() else None

    def advance(self, most: float = math.inf) -> None:
        """One turn, of one step or else of at most this much work."""
        if self.run.budget.is_interrupted:
            raise KeyboardInterrupt
        attempt, until = self._choose()
        if len(self.live) > 1:
            self._make_room(attempt)
        attempt.advance(min(until, attempt.spent + most))

    def close(self) -> None:
        for attempt in self.live:
            attempt.close()

    def _revise(self) -> bool:
        """Drop the attempts that have ended, and take up rows. Returns whether any attempt is left."""
        run = self.run
        for attempt, row in list(self.live.items()):
            if attempt.has_ended or run.record.is_final or not row.when(run):
                self._drop(attempt)
        if self.in_turn is None and not run.record.is_final:
            self._take_up()
        if self.in_turn is None and run.record.stall is not None:
            for rival in list(filter(self._is_past_hope, self.live)):
                self._drop(rival)
        return bool(self.live)

    def _is_past_hope(self, rival: Attempt) -> bool:
        if rival.is_stuck and rival.spent > LAST_CHANCE * self.earlier_turns:
            return True
        return rival.forecast > AFFORDABLE * self.earlier_turns

    def _take_up(self) -> None:
        """The first row whose condition holds and that has an attempt left, with the rivals above it."""
        for row, attempts in self.rows:
            if row.when(self.run) and (attempt := _next(attempts)):
                self.live[attempt] = row
                if not row.is_rival:
                    self.in_turn = attempt
                    self.run.announce(row.how)
                    return

    def _drop(self, attempt: Attempt) -> None:
        attempt.close()
        del self.live[attempt]
        if attempt is self.in_turn:
            self.in_turn = None
            self.earlier_turns += attempt.spent

    def _choose(self) -> tuple[Attempt, float]:
        """The one with the least forecast, unless another is owed its share; and the work at which it must pause."""
        if len(self.live) == 1:
            return next(iter(self.live)), math.inf
        leader = min(self.live, key=lambda attempt: attempt.forecast)
        if leader.spent + leader.step <= (cap := self._work_cap(leader)):
            return leader, cap
        owed = min(filter(self._has_a_share, self.live), key=self._after_a_step)
        return owed, self._work_cap(owed)

    def _work_cap(self, attempt: Attempt) -> float:
        others = [self._after_a_step(other) for other in self.live if other is not attempt and self._has_a_share(other)]
        return SHARE * min(others, default=math.inf) - self._inherited(attempt)

    def _has_a_share(self, attempt: Attempt) -> bool:
        """Without one it must win by its forecast: if it does not fit, or is a rival that would double the memory."""
        held = sum(other.memory for other in self.live if other is not attempt)
        is_modest = attempt is self.in_turn or attempt.has_started or attempt.memory <= held + LITTLE_MEMORY
        return is_modest and self._fits(attempt)

    def _after_a_step(self, attempt: Attempt) -> float:
        return self._inherited(attempt) + attempt.spent + attempt.step

    def _inherited(self, attempt: Attempt) -> float:
        return self.earlier_turns if attempt is self.in_turn else 0.0

    def _paused_beside(self, attempt: Attempt) -> list[Attempt]:
        return [other for other in self.live if other.has_started and other is not attempt]

    def _fits(self, attempt: Attempt) -> bool:
        paused = self._paused_beside(attempt)
        return not paused or attempt.memory + sum(other.memory for other in paused) <= available_bytes()

    def _make_room(self, attempt: Attempt) -> None:
        """The paused attempts give way, the least promising first."""
        while not self._fits(attempt):
            self._drop(max(self._paused_beside(attempt), key=lambda other: other.forecast))


def _next(attempts: Iterator[Attempt]) -> Attempt | None:
    """A row for which there is no memory has no more."""
    try:
        return next(attempts, None)
    except MemoryError:
        return None
