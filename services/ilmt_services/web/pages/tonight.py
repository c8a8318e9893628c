"""The Tonight page: the service's state, and the night so far."""

import math
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection, RowMapping

from ilmt_services.health import all_problems
from ilmt_services.web.charts import Chart, Point, scatter
from ilmt_services.web.context import Served
from ilmt_services.web.monitoring import read_state
from ilmt_services.web.parameters import OneNight
from ilmt_services.web.rendering import render
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.read import nights, queries, summary, tiles

router = APIRouter(include_in_schema=False)

FRAME_PERIOD_S = 102  # the ILMT's time to read 4096 rows: a slower service falls behind
LATEST_FRAMES = 20
LATEST_FAILURES = 10


@router.get("/")
def tonight(request: Request, service: Served, asked: Annotated[OneNight, Query()]) -> Response:
    with service.database.read() as connection:
        problems = all_problems(connection, service.settings.health)
        state, night = read_state(connection, problems), _night(connection, asked.night)
    return render(request, "tonight.html", state=state, problems=problems, now=utc_now(), **night)


def _night(connection: Connection, chosen: date | None) -> dict[str, Any]:
    """Gather a night's figures. Unless one is chosen, the frames are the last to arrive."""
    night = chosen or nights.latest_night(connection)
    latest = nights.latest_frames(connection, LATEST_FRAMES, night=chosen)
    searched = nights.searched_frames(connection, night) if night else []
    failures = nights.latest_frames(connection, LATEST_FAILURES, "failed", chosen)
    tracks = partial(queries.count_detections, connection, queries.Span(night=night or date.min))
    listed = {frame["id"] for frame in latest}
    return {
        "night": night,
        "is_chosen": chosen is not None,
        "nights": nights.nights_around(connection, night),
        "tracks": tracks(),
        "unvetted": tracks(verdict=queries.UNVETTED),
        "frames": latest,
        "crossing": tiles.tracks_of(connection, latest),
        "earlier_failures": [frame for frame in failures if frame["id"] not in listed],
        "searched": len(searched),
        "undelivered": summary.undelivered(connection),
        "frame_period_s": FRAME_PERIOD_S,
        "latency": _through(searched, lambda frame: frame["latency_s"], FRAME_PERIOD_S),
        "seeing": _through(searched, lambda frame: frame["fwhm_px"]),
        "faintest": _through(searched, faintest_flux_per_px),
    }


def faintest_flux_per_px(frame: RowMapping) -> float | None:
    """Return the flux per pixel of length of a track along a whole row that is just found."""
    if None in (frame["threshold_snr"], frame["noise"], frame["fwhm_px"]):
        return None
    # 2 sqrt(pi) sigma: how many pixels' noise a Gaussian's matched filter takes in.
    width_px = math.sqrt(math.pi / math.log(4)) * frame["fwhm_px"]
    length_px = max(frame["shape"][1] * (1 - (frame["masked_fraction"] or 0)), 1)
    return float(frame["threshold_snr"] * frame["noise"] * math.sqrt(width_px / length_px))


def _through(
    frames: Sequence[RowMapping],
    figure: Callable[[RowMapping], float | None],
    limit: float | None = None,
) -> Chart | None:
    points = [
        Point(frame["observed_utc"].timestamp() / 3600, value)
        for frame in frames
        if (value := figure(frame)) is not None
    ]
    return scatter(points, _clock, limit=limit)


def _clock(hours: float) -> str:
    return f"{datetime.fromtimestamp(round(hours * 3600), UTC):%H:%M}"
