"""The BLAS libraries' thread counts: the least that any running solve asks for, and afterwards what they were."""

import ctypes
import os
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import scipy.linalg  # noqa: F401  its BLAS must be loaded before the libraries are listed
import threadpoolctl
from threadpoolctl import LibController


class Control(NamedTuple):
    """Of one library's count."""

    get: Callable[[], int]
    set: Callable[[int], object]


class Requests:
    """The counts that solves want of some libraries. Each solve is known by an object of its own."""

    def __init__(self, libraries: list[LibController]) -> None:
        self.libraries = libraries
        self.controls = [_control(library) for library in libraries]
        self.lock = threading.RLock()
        self.counts: dict[object, int] = {}
        self.original: list[int] = []

    def enter(self, owner: object) -> list[int]:
        """Ask for one thread. Returns the counts that the program had chosen for itself."""
        if not self.controls:
            return []
        with self.lock:
            if not self.counts:
                self.original = [control.get() for control in self.controls]
            self._request(owner, 1)
            return self.original

    def change(self, owner: object, count: int) -> None:
        with self.lock:
            if owner in self.counts:
                self._request(owner, count)

    def withdraw(self, owner: object) -> None:
        if owner not in self.counts:
            return
        with self.lock:
            least = min(self.counts.values())
            del self.counts[owner]
            if self.counts:
                self._apply_if_changed(least)
            else:
                for control, original in zip(self.controls, self.original, strict=True):
                    control.set(original)

    def _request(self, owner: object, count: int) -> None:
        least = min(self.counts.values()) if self.counts else None
        self.counts[owner] = count
        self._apply_if_changed(least)

    def _apply_if_changed(self, before: int | None) -> None:
        """So a solve costs no call to a library while another, or the batch that it is in, asks for one thread."""
        least = min(self.counts.values())
        if least != before:
            for control in self.controls:
                control.set(least)


class ThreadRequests(Requests, threading.local):
    """The same, apart for each thread."""


def _control(library: LibController) -> Control:
    """OpenBLAS's own pool is told directly: threadpoolctl takes ten times as long, and lets go of the GIL."""
    if getattr(library, "threading_layer", None) == "pthreads" and library.internal_api == "openblas":
        for name in ("openblas_{}", "openblas_{}64_", "scipy_openblas_{}", "scipy_openblas_{}64_"):
            if hasattr(library.dynlib, name.format("set_num_threads")):
                return Control(
                    get=ctypes.PYFUNCTYPE(ctypes.c_int)((name.format("get_num_threads"), library.dynlib)),
                    set=ctypes.PYFUNCTYPE(None, ctypes.c_int)((name.format("set_num_threads"), library.dynlib)),
                )
    return Control(get=lambda: library.num_threads, set=partial(_set_count, library))


def _set_count(library: LibController, count: int) -> None:
    """From version 3.8, threadpoolctl ignores all threads but the one that has control of OpenBLAS."""
    clear_control = getattr(library, "clear_controlling_thread", lambda force=False: None)
    clear_control(force=True)
    library.set_num_threads(count)
    clear_control()


def _counts_by_thread(library: LibController) -> bool:
    """From version 3.7, threadpoolctl sets MKL, and OpenBLAS on OpenMP, for the calling thread alone."""
    version = tuple(map(int, threadpoolctl.__version__.split(".")[:2]))
    on_openmp = library.internal_api == "openblas" and library.threading_layer == "openmp"
    return version >= (3, 7) and (on_openmp or library.internal_api == "mkl")


def _threaded_libraries() -> list[LibController]:
    """CVXOPT and SCS bring a BLAS that is built without threads, whose count of 1 is no choice of the program's."""
    loaded = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
    threaded = [library for library in loaded if getattr(library, "threading_layer", None) != "disabled"]
    return threaded or loaded


_libraries = _threaded_libraries()
process = Requests([library for library in _libraries if not _counts_by_thread(library)])
this_thread = ThreadRequests([library for library in _libraries if _counts_by_thread(library)])


def enter(owner: object) -> int | None:
    """Begin a solve's request, at first for one thread. Returns the count that the program had chosen, if any."""
    chosen = process.enter(owner) + this_thread.enter(owner)
    return min(chosen) if chosen else None


def withdraw(owner: object) -> None:
    this_thread.withdraw(owner)
    process.withdraw(owner)


def change(owner: object, count: int) -> None:
    process.change(owner, count)
    this_thread.change(owner, count)


def _start_afresh() -> None:
    """The parent's solves never end in a forked child, so they would hold its counts down for good."""
    process.lock.release()
    for owner in [*process.counts, *this_thread.counts]:
        withdraw(owner)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=process.lock.acquire, after_in_parent=process.lock.release, after_in_child=_start_afresh)
