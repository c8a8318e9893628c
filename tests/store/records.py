"""Put made-up frames in a database."""

import hashlib
from datetime import date

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.queue import arrivals, frame_queue
from ilmt_streaks.store.queue.records import FileState
from ilmt_streaks.store.queue.results import save_search


def arrive(connection, path, content=None, *, mtime_ns=0, grew=False):
    sha256 = hashlib.sha256(ascii(content or path).encode()).hexdigest()
    state = FileState(path, 2880, mtime_ns, 1)
    arrival = arrivals.Arrival(state=state, arrived_utc=utc_now(), sha256=sha256)
    return arrivals.register(connection, arrival, date(2026, 1, 1), lambda *_: grew)


def store_result(connection, result, settings=None):
    """Take the result's frame through the whole queue. Returns its detections' ids."""
    arrive(connection, result.path)
    claim = frame_queue.claim_next(connection)
    frame_queue.finish(connection, claim)
    settings = settings or PipelineSettings()
    return save_search(connection, claim.frame_id, [result], settings, claim.arrived_utc)
