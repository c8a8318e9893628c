"""What takes longer to make than a page may: made aside, and kept a while."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, TypeVar

Made = TypeVar("Made")

KEPT_S = 60
PATIENCE_S = 1  # of a page that waits for it


class Kept:
    """Makes one thing at a time: matplotlib is not safe in threads, and the daemon needs cores."""

    def __init__(self) -> None:
        self._lock, self._making = threading.Lock(), threading.Lock()
        self._things: dict[Hashable, Future[Any]] = {}
        self._made_at: dict[Hashable, float] = {}

    def get(self, key: Hashable, make: Callable[[], Made], patience_s: float | None) -> Made | None:
        """Return the thing, or None while it is being made. An error of `make` is raised."""
        with self._lock:
            oldest = time.monotonic() - KEPT_S
            for old in [each for each, made_at in self._made_at.items() if made_at < oldest]:
                del self._things[old], self._made_at[old]
            if key not in self._things:
                self._things[key] = Future()
                # Not in a pool, whose threads would hold up the console's stop.
                threading.Thread(target=self._make, args=(key, make), daemon=True).start()
            thing: Future[Made] = self._things[key]
        if not wait([thing], patience_s).done:
            return None
        if thing.exception():  # A failure is told once, so the page returns with the database.
            with self._lock:
                if self._things.get(key) is thing:
                    del self._things[key], self._made_at[key]
        return thing.result()

    def _make(self, key: Hashable, make: Callable[[], object]) -> None:
        thing = self._things[key]
        with self._making:
            try:
                settle = partial(thing.set_result, make())
            except Exception as error:
                settle = partial(thing.set_exception, error)
        with self._lock:
            self._made_at[key] = time.monotonic()
        settle()
