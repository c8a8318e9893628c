"""One worker process, which is replaced when it crashes, hangs or grows too large.

Each worker has a pool to itself: the workers of one pool share a pipe and its lock, and one
that is killed while it holds them stops all the rest.
"""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import psutil
from pebble import ProcessExpired, ProcessPool

from ilmt_services.cores import keep_blas_to_one_thread
from ilmt_services.errors import OUT_OF_MEMORY, is_out_of_memory
from ilmt_services.settings import DaemonSettings

VMSTAT = Path("/proc/vmstat")
_TOO_LARGE_EXIT = 86
_GUARD_POLL_S = 0.1
_RESTART_PAUSE_S = 1.0
_FROM_OUTSIDE = {signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP}


class WorkerKilledError(Exception):
    """The worker was ended from outside, which says nothing about its job."""


class WorkerCrashedError(Exception):
    """The worker crashed, hung or ran out of memory, and its job may be the cause."""


class Limits(NamedTuple):
    """What one call may take, before its process is ended."""

    timeout_s: float = math.inf
    memory_mb: float = math.inf

    @classmethod
    def of(cls, settings: DaemonSettings) -> Self:
        """Return the limits that the settings name."""
        return cls(settings.timeout_s, settings.worker_memory_mb)


class Worker:
    """Runs one call at a time."""

    def __init__(
        self, limits: Limits, warm_up: Callable[[], object], wake: Callable[[], None]
    ) -> None:
        self.outcome: Any = None
        """What the last call returned, or the exception that ended it."""
        self._limits = limits
        self._has_outcome = False
        self._warm_up = warm_up
        self._wake = wake
        self._pool: ProcessPool | None = None
        self._not_before = 0.0
        self._job: Future[Any] = Future()
        self._deadline = 0.0
        self._oom_kills = 0

    def ready(self) -> bool:
        """Start the process if there is none. Call this only between jobs."""
        if self._pool and not self._pool.active:
            self.stop()
        if self._pool is None and time.monotonic() >= self._not_before:
            self._not_before = time.monotonic() + _RESTART_PAUSE_S
            spawn: Any = multiprocessing.get_context("spawn")
            self._pool = ProcessPool(1, 0, _prepare_process, [self._warm_up], spawn)
        return self._pool is not None and self._pool.active

    def start(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Begin a call, once `ready` has said yes."""
        self.outcome, self._has_outcome = None, False
        self._deadline = time.monotonic() + self._limits.timeout_s
        self._oom_kills = _count_oom_kills()
        self._job = Future()
        with suppress(RuntimeError):  # The process has just died; `has_finished` will notice.
            if self._pool:
                job = [self._limits.memory_mb, function, *arguments]
                self._job = self._pool.schedule(_run_within_memory, job)
        self._job.add_done_callback(lambda _: self._wake())

    def has_finished(self) -> bool:
        """Tell whether the call has ended, and so has an `outcome`. End one that is overdue."""
        if self._has_outcome:
            return True
        if self._job.done():
            error = self._job.exception()
            if isinstance(error, ProcessExpired | BrokenProcessPool):
                self._bury(self._explain(getattr(error, "exitcode", None)))
            else:
                self.outcome, self._has_outcome = error or self._job.result(), True
        elif not (self._pool and self._pool.active):
            self._bury(self._explain(None))
        elif time.monotonic() > self._deadline:
            self._bury(WorkerCrashedError(f"the search took over {self._limits.timeout_s:g} s"))
        return self._has_outcome

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        if self._pool:
            self._pool.stop()  # type: ignore[no-untyped-call]
            self._pool.join()
            self._pool = None

    def _bury(self, death: Exception) -> None:
        self.stop()
        self.outcome, self._has_outcome = death, True

    def _explain(self, exit_code: int | None) -> Exception:
        if exit_code == _TOO_LARGE_EXIT:
            limit_mb = self._limits.memory_mb
            return WorkerCrashedError(f"the worker ran out of memory (limit {limit_mb:.0f} MB)")
        if exit_code == -signal.SIGKILL and _count_oom_kills() > self._oom_kills:
            return WorkerCrashedError("the machine ran out of memory, and killed the worker")
        # pebble turns SIGTERM into an exit with the signal's number.
        if exit_code is None or -exit_code in _FROM_OUTSIDE or exit_code == signal.SIGTERM:
            return WorkerKilledError("the worker was killed from outside")
        cause = signal.strsignal(-exit_code) if exit_code < 0 else f"exit status {exit_code}"
        return WorkerCrashedError(f"the worker crashed: {cause}")


def _count_oom_kills() -> int:
    """Return the kernel's count of kills for memory, by which alone they differ from a person's."""
    try:
        counters = dict(line.split() for line in VMSTAT.read_text().splitlines())
    except OSError:
        return 0
    return int(counters.get("oom_kill", 0))


def _prepare_process(warm_up: Callable[[], object]) -> None:
    os.environ.pop("NOTIFY_SOCKET", None)
    keep_blas_to_one_thread()
    threading.Thread(target=_die_with_parent, daemon=True).start()
    warm_up()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_within_memory(limit_mb: float, function: Callable[..., Any], *arguments: Any) -> Any:
    done = threading.Event()
    threading.Thread(target=_guard_memory, args=(limit_mb, done), daemon=True).start()
    try:
        return function(*arguments)
    except Exception as error:
        if is_out_of_memory(error):
            raise WorkerCrashedError(OUT_OF_MEMORY) from None
        raise
    finally:
        done.set()


def _guard_memory(limit_mb: float, done: threading.Event) -> None:
    """Exit at a limit of resident memory. One on address space would count files and threads."""
    process = psutil.Process()
    while not done.wait(_GUARD_POLL_S):
        memory = process.memory_info()
        if memory.rss - getattr(memory, "shared", 0) > limit_mb * 2**20:
            os._exit(_TOO_LARGE_EXIT)
