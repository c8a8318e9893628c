"""The service's state, for Tonight, `/healthz` and `/metrics`."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel
from sqlalchemy import Connection

from ilmt_services import health
from ilmt_services.web.context import Served
from ilmt_streaks.store import heartbeat, orbits
from ilmt_streaks.store.read import nights, summary

router = APIRouter()

_DAY_S = 86_400


class State(BaseModel):
    """`ok` is false when `status` would exit with 1. `latency_s` is that of the last frame done."""

    ok: bool
    problems: list[str]
    daemon: str
    heartbeat_age_s: float | None
    last_arrival_age_s: float | None
    latency_s: float | None
    backlog: int
    backlog_age_s: float | None
    undelivered_alerts: int
    catalogue_age_s: float | None


def read_state(connection: Connection, problems: health.Problems) -> State:
    beat = heartbeat.last_beat(connection)
    backlog = summary.backlog(connection)
    catalogue_days = orbits.catalogue_age_days(connection)
    return State(
        ok=not problems,
        problems=list(problems.values()),
        daemon=health.daemon_state(beat),
        heartbeat_age_s=_age_s(beat.heartbeat_utc if beat else None),
        last_arrival_age_s=_age_s(summary.last_arrival(connection)),
        latency_s=nights.last_latency_s(connection),
        backlog=backlog.frames,
        backlog_age_s=_age_s(backlog.oldest_utc),
        undelivered_alerts=sum(each.alerts for each in summary.undelivered(connection)),
        catalogue_age_s=None if catalogue_days is None else catalogue_days * _DAY_S,
    )


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses={503: {"description": "Something needs an operator"}})
def healthz(service: Served, response: Response) -> State:
    """Tell whether frames and alerts make progress."""
    with service.database.read() as connection:
        state = read_state(connection, health.all_problems(connection, service.settings.health))
    response.status_code = 200 if state.ok else 503
    return state


@router.get("/metrics", response_class=Response)
def metrics(service: Served) -> Response:
    """Give gauges for Prometheus. A figure that is unknown is left out."""
    with service.database.read() as connection:
        gauges = _Gauges(
            read_state(connection, health.all_problems(connection, service.settings.health)),
            summary.count_frames(connection),
            summary.count_detections(connection),
        )
    return Response(generate_latest(gauges), media_type=CONTENT_TYPE_LATEST)


@dataclass(frozen=True)
class _Gauges(Collector):
    state: State
    frames: dict[str, int]
    detections: int

    def collect(self) -> Iterator[Metric]:
        frames = GaugeMetricFamily("ilmt_streaks_frames", "Frames, by status", labels=["status"])
        for status, count in self.frames.items():
            frames.add_metric([status], count)
        yield frames
        for name, meaning, value in self._figures():
            if value is not None:
                yield GaugeMetricFamily(f"ilmt_streaks_{name}", meaning, value)

    def _figures(self) -> list[tuple[str, str, float | None]]:
        state = self.state
        return [
            ("detections", "Detections in the listing", self.detections),
            ("daemon_up", "1 while the daemon is heard from", state.daemon == "running"),
            ("problems", "Things that need an operator", len(state.problems)),
            ("undelivered_alerts", "Alerts that wait", state.undelivered_alerts),
            ("latency_seconds", "From arrival to result, of the last frame", state.latency_s),
            ("backlog_age_seconds", "The longest wait of a frame", state.backlog_age_s or 0),
            ("last_arrival_age_seconds", "Since the last frame came", state.last_arrival_age_s),
            ("catalogue_age_seconds", "Of the newest orbital elements", state.catalogue_age_s),
        ]


def _age_s(moment: datetime | None) -> float | None:
    return None if moment is None else round(max(health.age_s(moment), 0), 1)
