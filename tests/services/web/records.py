"""Made-up contents for the console."""

from sqlalchemy import select

from ilmt_services.alerts.rules import plan_alerts
from ilmt_services.settings import Destination
from ilmt_streaks.pipeline.results import Candidate
from ilmt_streaks.store.db.tables import alerts
from tests.store.made_up import frame_result, passage
from tests.store.records import arrive, fail_next, store_result

MARKUP = "\"'><img src=x onerror=document.title=1 class=injected>{{7*7}}"
HOOK = Destination(webhook="http://127.0.0.1/never-called")


def add_detections(database, *passages, path="/frames/a.fits", told=(), **frame):
    """Returns their ids. `told` names the destinations that get an alert."""
    with database.write() as connection:
        ids = store_result(connection, frame_result(path, detections=passages, **frame))
        plan_alerts(connection, dict.fromkeys(told, HOOK))
    return ids


def add_failure(database, path, error):
    with database.write() as connection:
        arrive(connection, path)
        fail_next(connection, error)


def add_markup(database):
    """Markup wherever text from outside is stored. Returns the detection's id."""
    residuals = {"cross_track_arcmin": 0.1, "time_residual_s": 1.0, "angle_residual_deg": 0.1}
    found = passage(
        correlation="correlated",
        norad_id=5,
        object_name=f"name{MARKUP}",
        correlation_reason=f"reason{MARKUP}",
        candidates=(Candidate(norad_id=5, object_name=f"candidate{MARKUP}", **residuals),),
    )
    add_failure(database, f"/frames/failed{MARKUP}.fits", f"cause{MARKUP}")
    header = {"filter": f"filter{MARKUP}", "warnings": (f"header{MARKUP}",)}
    return add_detections(database, found, path=f"/frames/file{MARKUP}.fits", **header)[0]


def queued_alerts(database):
    query = select(alerts.c.type, alerts.c.destination).order_by(alerts.c.id)
    with database.read() as connection:
        return [tuple(row) for row in connection.execute(query)]
