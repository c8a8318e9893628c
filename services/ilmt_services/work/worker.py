"""One worker process, which is replaced when it crashes, hangs or grows too large.

Each worker has a pool to itself: the workers of one pool share a pipe and its lock, and one
that is killed while it holds them stops all the rest.
"""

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
from typing import Any

import psutil
from pebble import ProcessExpired, ProcessPool

from ilmt_services.cores import keep_blas_to_one_thread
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


class Worker:
    """Runs one job at a time."""

    def __init__(
        self, limits: DaemonSettings, warm_up: Callable[[], object], wake: Callable[[], None]
    ) -> None:
        self._limits = limits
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
            self._pool = ProcessPool(1, 0, prepare_process, [self._warm_up], spawn)
        return self._pool is not None and self._pool.active

    def start(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._deadline = time.monotonic() + self._limits.timeout_s
        self._oom_kills = _count_oom_kills()
        self._job = Future()
        with suppress(RuntimeError):  # The process has just died; `outcome` will notice.
            if self._pool:
                job = [self._limits.worker_memory_mb, function, *arguments]
                self._job = self._pool.schedule(_run_within_memory, job)
        self._job.add_done_callback(lambda _: self._wake())

    def outcome(self) -> Any:
        """None while the job runs; then what it returned, or the exception that ended it."""
        if self._job.done():
            error = self._job.exception()
            if not isinstance(error, ProcessExpired | BrokenProcessPool):
                return error or self._job.result()
            death = self._explain(error.exitcode if isinstance(error, ProcessExpired) else None)
        elif not (self._pool and self._pool.active):
            death = self._explain(None)
        elif time.monotonic() > self._deadline:
            death = WorkerCrashedError(f"the search took over {self._limits.timeout_s:g} s")
        else:
            return None
        self.stop()
        return death

    def stop(self) -> None:
        if self._pool:
            self._pool.stop()  # type: ignore[no-untyped-call]
            self._pool.join()
            self._pool = None

    def _explain(self, exit_code: int | None) -> Exception:
        if exit_code == _TOO_LARGE_EXIT:
            limit_mb = self._limits.worker_memory_mb
            return WorkerCrashedError(f"the worker ran out of memory (limit {limit_mb} MB)")
        if exit_code == -signal.SIGKILL and _count_oom_kills() > self._oom_kills:
            return WorkerCrashedError("the machine ran out of memory, and killed the worker")
        # pebble turns SIGTERM into an exit with the signal's number.
        if exit_code is None or -exit_code in _FROM_OUTSIDE or exit_code == signal.SIGTERM:
            return WorkerKilledError("the worker was killed from outside")
        cause = signal.strsignal(-exit_code) if exit_code < 0 else f"exit status {exit_code}"
        return WorkerCrashedError(f"the worker crashed: {cause}")


def _count_oom_kills() -> int:
    """The kernel's SIGKILL looks like a person's; only this counter tells them apart."""
    try:
        counters = dict(line.split() for line in VMSTAT.read_text().splitlines())
    except OSError:
        return 0
    return int(counters.get("oom_kill", 0))


def prepare_process(warm_up: Callable[[], object]) -> None:
    os.environ.pop("NOTIFY_SOCKET", None)
    keep_blas_to_one_thread()
    threading.Thread(target=_die_with_parent, daemon=True).start()
    warm_up()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_within_memory(limit_mb: int, function: Callable[..., Any], *arguments: Any) -> Any:
    done = threading.Event()
    threading.Thread(target=_guard_memory, args=(limit_mb, done), daemon=True).start()
    try:
        return function(*arguments)
    finally:
        done.set()


def _guard_memory(limit_mb: int, done: threading.Event) -> None:
    """Counts resident memory; a limit on address space would count mapped files and threads."""
    process = psutil.Process()
    while not done.wait(_GUARD_POLL_S):
        memory = process.memory_info()
        if memory.rss - getattr(memory, "shared", 0) > limit_mb * 2**20:
            os._exit(_TOO_LARGE_EXIT)
