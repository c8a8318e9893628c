"""Share many files among the machine's cores."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil
from pebble import ProcessExpired, ProcessPool

from ilmt_services.cores import keep_blas_to_one_thread, usable_cores
from ilmt_services.logs import start_logging
from ilmt_services.work.worker import WorkerCrashedError, prepare_process

Result = TypeVar("Result")

_BYTES_A_SEARCH = 2**30  # of a whole frame in good seeing
_WORTH_A_PROCESS_BYTES = 2**21  # fewer are searched before a new process has started
_function: Callable[..., Any]


def processes_for(files: Sequence[Path]) -> int:
    """As many as the cores, the free memory and the work allow."""
    total_bytes = 0
    for path in files:
        with suppress(OSError):  # Its search will say why.
            total_bytes += path.stat().st_size
    by_memory = psutil.virtual_memory().available // _BYTES_A_SEARCH
    return max(1, min(usable_cores(), len(files), by_memory, total_bytes // _WORTH_A_PROCESS_BYTES))


def call_each(
    function: Callable[..., Result], calls: Sequence[tuple[Any, ...]], processes: int
) -> Iterator[Result | WorkerCrashedError]:
    """The result for each tuple of arguments, in order. A crash costs only its own call."""
    if processes == 1:
        yield from (function(*arguments) for arguments in calls)
        return
    keep_blas_to_one_thread()  # Here, since a process loads numpy as soon as it gets the function.
    spawn: Any = multiprocessing.get_context("spawn")
    # The function may hold a large catalogue, so each process gets it only once.
    pool = ProcessPool(processes, 0, _keep, [function], spawn)
    try:
        for future in [pool.schedule(_call, list(arguments)) for arguments in calls]:
            try:
                yield future.result()
            except ProcessExpired as error:
                yield WorkerCrashedError(f"the worker crashed or was killed: {error}")
    finally:
        pool.stop()  # type: ignore[no-untyped-call]
        pool.join()


def _keep(function: Callable[..., Any]) -> None:
    global _function
    _function = function
    prepare_process(start_logging)


def _call(*arguments: Any) -> Any:
    return _function(*arguments)
