"""The iteration log, and the callback."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from smcp.methods.protocol import Candidate, Method
from smcp.progress import Progress
from smcp.settings import Settings

HEADER = "iter primal objective   dual objective   primal     dual      gap   step  seconds"
SILENCE = 2.0  # seconds without a line, after which the set-up says what it is doing

_UNSAID = nullcontext()


class Log:
    def __init__(self, settings: Settings, started: float, maximise: bool = False) -> None:
        self.settings = settings
        self.started = started
        self.sign = -1 if maximise else 1
        self.is_read = settings.verbose or settings.callback is not None
        self.last_line = started
        self.is_in_callback = False  # so that its exceptions are not taken for a method's
        self.has_begun = False  # with the iteration 0
        self.speaker: object = None  # the attempt whose iterations are being printed

    def say(self, line: str) -> None:
        if self.settings.verbose:
            self.last_line = time.perf_counter()
            print(line, file=sys.stderr, flush=True)

    def doing(self, what: str, is_set_up: bool = True) -> AbstractContextManager[None]:
        """A stage of the set-up, which is named if the log has been silent for long before it ends."""
        return self._watched(what) if self.settings.verbose and is_set_up else _UNSAID

    @contextmanager
    def _watched(self, what: str) -> Iterator[None]:
        last_line = self.last_line

        def break_silence() -> None:
            if self.last_line == last_line:
                self.say(f"set-up: {what}")

        timer = threading.Timer(last_line + SILENCE - time.perf_counter(), break_silence)
        with suppress(RuntimeError):  # the system has no thread to spare
            timer.start()
        try:
            yield
        finally:
            timer.cancel()
            if timer.is_alive():
                timer.join()

    def turn_to(self, attempt: object, method: Method, notes: list[str], is_new: bool) -> None:
        """Name the method whenever it changes. A solve that has only ever used the usual one does not."""
        if attempt is self.speaker:
            return
        for note in notes if is_new else ():
            self.say(f"presolve: {note}")
        if type(method).precision == "extended":
            self.say(f"method: {method.name}, in extended precision")
        elif method.first_order or self.speaker is not None:
            self.say(f"method: {method.name}")
        self.speaker = attempt

    def report(self, iteration: int, count: int, method: Method, candidate: Candidate, exchanged: bool) -> bool:
        """Returns whether the callback asks to stop.

        `iteration` is the solve's and `count` the method's. The user's primal is the side of x unless `exchanged`.
        """
        self.has_begun = True
        errors = candidate.estimate.exchanged() if exchanged else candidate.estimate
        progress = Progress(
            iteration=iteration,
            primal_objective=self.sign * errors.primal,
            dual_objective=self.sign * errors.dual,
            primal_residual=errors.primal_residual,
            dual_residual=errors.dual_residual,
            gap=abs(errors.gap) if method.first_order else errors.complementarity,
            step=candidate.step,
            seconds=time.perf_counter() - self.started,
            phase=candidate.phase,
        )
        if count % method.logged_every == 0:
            self.say(f"{HEADER}\n{progress}" if iteration == 0 else str(progress))
        self.is_in_callback = True
        asks_to_stop = self.settings.callback is not None and bool(self.settings.callback(progress))
        self.is_in_callback = False
        return asks_to_stop
