"""Run chains of tasks on Dask: on a cluster of this machine's own, or on one that is running."""

import logging
import multiprocessing
import os
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from ilmt_services.errors import SettingsError
from ilmt_services.settings import DaemonSettings
from ilmt_services.work.crew import Crew, Task
from ilmt_services.work.search import warm_up
from ilmt_services.work.worker import Limits, WorkerKilledError

try:
    import distributed
except ModuleNotFoundError:
    raise SettingsError("`reprocess` needs: pip install 'ilmt-streaks[cluster]'") from None

log = logging.getLogger(__name__)

_CALLS_A_THREAD = 2  # one at work and one at hand, so that none waits for the client
_POLL_S = 2
_LOST = "the scheduler was lost; run the command again to go on"
_of_thread = threading.local()


class ClusterLostError(Exception):
    """The scheduler has gone. What was stored stays."""


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Any]:
    """Yield a client of the scheduler at this address, or of a new cluster of this size."""
    with ExitStack() as stack:
        target = scheduler or stack.enter_context(_local_cluster(workers))
        try:
            client = distributed.Client(target)
        except (OSError, ValueError, TypeError) as error:
            raise SettingsError(f"cannot reach the scheduler: {error}") from None
        yield stack.enter_context(client)


def run_tasks(client: Any, limits: DaemonSettings, next_task: Callable[[], Task | None]) -> None:
    """Run tasks, a few at a time, until `next_task` has none while none is running."""
    running: dict[Any, Task] = {}
    while True:
        room = _CALLS_A_THREAD * _threads(client)
        while len(running) < room and (task := next_task()):
            running[_submit(client, limits, task)] = task
        if not running:
            return
        for future in _finished(running):
            if following := running.pop(future).then(_outcome(future)):
                running[_submit(client, limits, following)] = following


def _local_cluster(workers: int) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    )


def _threads(client: Any) -> int:
    with suppress(OSError, RuntimeError):
        if client.status == "running":
            if not (threads := sum(client.nthreads().values())):
                log.warning("the cluster has no worker; waiting for one")
                client.wait_for_workers(1)
            return max(threads, 1)
    raise ClusterLostError(_LOST)


def _submit(client: Any, limits: DaemonSettings, task: Task) -> Any:
    # As one object: Dask would take paths and tuples among the arguments for parts of a graph.
    call = partial(_in_own_process, limits, partial(task.function, *task.arguments))
    return client.submit(call, key=f"{task.function.__name__}-{uuid.uuid4().hex}")


def _in_own_process(limits: DaemonSettings, call: Callable[[], Any]) -> Any:
    """Return what the call returns or raises. Dask cannot end a call, but a `Crew` can."""
    crew, outcomes = _own_crew(limits), list[Any]()
    for _ in range(limits.max_attempts):
        crew.add(Task(call, (), outcomes.append))
        while not crew.idle:
            crew.work()
        if not isinstance(outcomes[-1], WorkerKilledError):
            break
    return outcomes[-1]


def _own_crew(limits: DaemonSettings) -> Crew:
    """Return the crew of one that this thread of a Dask worker keeps."""
    if getattr(_of_thread, "limits", None) != limits:
        if hasattr(_of_thread, "crew"):  # It is left from an earlier run on this cluster.
            _of_thread.crew.stop()
        # Dask's workers are daemonic, which forbids children. Ours end with their parent anyway.
        multiprocessing.current_process().daemon = False
        # Dask has glibc give back each freed array, and faulting the pages in again is slow.
        os.environ.pop("MALLOC_TRIM_THRESHOLD_", None)
        _of_thread.limits, _of_thread.crew = limits, Crew(1, Limits.of(limits), warm_up)
    crew: Crew = _of_thread.crew
    return crew


def _finished(running: dict[Any, Task]) -> list[Any]:
    with suppress(TimeoutError, CancelledError):
        distributed.wait(list(running), timeout=_POLL_S, return_when="FIRST_COMPLETED")
    return [future for future in running if future.done()]


def _outcome(future: Any) -> Any:
    """Return a call's result or error. Dask itself repeats one whose worker died, a few times."""
    if future.status == "error":
        return future.exception()
    try:
        return future.result()
    except (CancelledError, OSError):
        raise ClusterLostError(_LOST) from None
