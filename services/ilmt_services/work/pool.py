"""Share many files among the machine's cores."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import psutil

from ilmt_services.cores import keep_blas_to_one_thread, usable_cores
from ilmt_services.logs import start_logging
from ilmt_services.work.crew import Crew, Task
from ilmt_services.work.worker import Limits

Result = TypeVar("Result")

_BYTES_A_SEARCH = 2**30  # of a whole frame in good seeing
_WORTH_A_PROCESS_BYTES = 2**21  # fewer are searched before a new process has started
_function: Callable[..., Any]


def processes_for(files: Sequence[Path]) -> int:
    """Return as many processes as the cores, the free memory and the work allow."""
    total_bytes = 0
    for path in files:
        with suppress(OSError):  # Its search will say why.
            total_bytes += path.stat().st_size
    by_memory = psutil.virtual_memory().available // _BYTES_A_SEARCH
    return max(1, min(usable_cores(), len(files), by_memory, total_bytes // _WORTH_A_PROCESS_BYTES))


def call_each(
    function: Callable[..., Result], calls: Sequence[tuple[Any, ...]], processes: int
) -> Iterator[Result | Exception]:
    """Yield the result of each tuple of arguments, in order, or the error that ended its worker."""
    if processes == 1:
        yield from (function(*arguments) for arguments in calls)
        return
    keep_blas_to_one_thread()  # Here, since a process loads numpy as soon as it gets the function.
    # The function may hold a large catalogue, so each process gets it only once.
    crew = Crew(processes, Limits(), partial(_keep, function))
    outcomes: dict[int, Any] = {}
    for number, arguments in enumerate(calls):
        crew.add(Task(_call, arguments, partial(outcomes.__setitem__, number)))
    try:
        for number in range(len(calls)):
            while number not in outcomes:
                crew.work()
            yield outcomes.pop(number)
    finally:
        crew.stop()


def _keep(function: Callable[..., Any]) -> None:
    global _function
    _function = function
    start_logging()


def _call(*arguments: Any) -> Any:
    return _function(*arguments)
