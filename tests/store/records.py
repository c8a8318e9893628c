"""Put made-up frames in a database."""

import hashlib
from datetime import date

from sqlalchemy import select

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import frames
from ilmt_streaks.store.queue import arrivals, frame_queue, jobs
from ilmt_streaks.store.queue.records import Arrival, Contents, FileState
from ilmt_streaks.store.queue.results import save_search


def made_up_arrival(path, content=None, *, mtime_ns=0, grew=False):
    sha256 = hashlib.sha256(ascii(content or path).encode()).hexdigest()
    contents = Contents(sha256, 2880 * grew, (0,) * (1 + 12 * grew))
    state = FileState(path, 2880, mtime_ns, 1)
    return Arrival(state=state, arrived_utc=utc_now(), contents=contents)


def arrive(connection, *arguments, **options):
    return arrivals.register(connection, made_up_arrival(*arguments, **options), date(2026, 1, 1))


def fail_next(connection, error):
    return jobs.end(connection, frame_queue.claim_next(connection), "failed", error)


def store_result(connection, result, settings=None):
    """Take the result's frame through the whole queue. Returns its detections' ids."""
    arrive(connection, result.path)
    claim = frame_queue.claim_next(connection)
    jobs.end(connection, claim)
    arrived_utc = connection.scalar(select(frames.c.arrived_utc).filter_by(id=claim.id))
    connection.execute(frames.update().filter_by(id=claim.id).values(latency_s=0.1))
    return save_search(connection, claim.id, [result], settings or PipelineSettings(), arrived_utc)
