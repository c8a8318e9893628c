"""The one way to run tasks on workers: for the daemon, its idle time, Dask and `detect`."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ilmt_services.work.worker import Limits, Worker

if TYPE_CHECKING:
    from ilmt_streaks.store.queue.jobs import Claim

_POLL_S = 0.1


@dataclass(frozen=True)
class Task:
    """A call for a worker, and what follows it."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    then: Callable[[Any], "Task | None"]
    """Takes what the call returned or raised. After a database outage it may be called again."""
    claim: "Claim | None" = None
    """The job that this task and those that follow it are for."""


class Crew:
    """Holds each outcome until `then` has taken it, so that an outage costs no second search."""

    def __init__(
        self,
        size: int,
        limits: Limits,
        prepare: Callable[[], object],
        woken: threading.Event | None = None,
    ) -> None:
        """`prepare` runs once in each new process. `woken` is set whenever a call ends."""
        self.size = size
        self._woken = woken or threading.Event()
        self._workers = [Worker(limits, prepare, self._woken.set) for _ in range(size)]
        self._waiting: list[Task] = []
        self._running: dict[Worker, Task] = {}

    @property
    def idle(self) -> bool:
        return not (self._waiting or self._running)

    @property
    def claims(self) -> "list[Claim]":
        """The jobs in hand."""
        return [task.claim for task in (*self._waiting, *self._running.values()) if task.claim]

    def add(self, task: Task) -> None:
        """Keep a task for the next worker that is free."""
        self._waiting.append(task)

    def collect(self) -> None:
        """Pass on the outcome of each call that has ended."""
        for worker, task in list(self._running.items()):
            if worker.has_finished():
                following = task.then(worker.outcome)
                del self._running[worker]
                if following:
                    self._waiting.insert(0, replace(following, claim=task.claim))

    def dispatch(self, next_task: Callable[[], Task | None] | None = None) -> None:
        """Give each free worker a task that waits, or else one from `next_task`."""
        for worker in self._workers:
            if worker in self._running or not worker.ready():
                continue
            if not self._waiting and next_task:
                if task := next_task():
                    self.add(task)
                else:
                    next_task = None
            if self._waiting:
                task = self._running[worker] = self._waiting.pop(0)
                worker.start(task.function, *task.arguments)

    def work(self) -> None:
        """Start what waits, and collect what ends within a moment."""
        self.dispatch()
        self._woken.wait(_POLL_S)
        self._woken.clear()
        self.collect()

    def stop(self) -> None:
        """End the workers at once, and drop their tasks."""
        self._waiting.clear()
        self._running.clear()
        for worker in self._workers:
            worker.stop()
