"""The list of detections, and the page of one."""

from dataclasses import replace
from statistics import median_low
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from ilmt_services.vetting import MAX_NOTE_LENGTH, current_detection
from ilmt_services.web.charts import Chart, Point, scatter
from ilmt_services.web.context import DetectionId, Served
from ilmt_services.web.parameters import DetectionListing
from ilmt_services.web.rendering import render
from ilmt_streaks.store import evidence, verdicts
from ilmt_streaks.store.read import queries
from ilmt_streaks.store.read.queries import Row
from ilmt_streaks.survey.exports import ExportFormat

router = APIRouter(include_in_schema=False)

PAGE_ROWS = 50
_MOSTLY_MASKED = 10  # times the usual error of a bin; one such would flatten the whole chart


@router.get("/detections")
def detections(
    request: Request, service: Served, asked: Annotated[DetectionListing, Query()]
) -> Response:
    size = asked.limit or PAGE_ROWS
    # One row more tells whether a page follows, without a count of them all.
    span = replace(asked.span(size), limit=size + 1)
    with service.database.read() as connection:
        rows = list(queries.list_detections(connection, span, **asked.filters()))
        pictured = evidence.pictured(connection, [row["id"] for row in rows])
    return render(
        request,
        "detections.html",
        rows=rows[:size],
        pictured=pictured,
        asked=asked,
        newer=_query(asked, offset=max(asked.offset - size, 0)) if asked.offset else None,
        older=_query(asked, offset=asked.offset + size) if len(rows) > size else None,
        exports={form: _query(asked, limit="", offset=0, format=form) for form in ExportFormat},
    )


@router.get("/detections/{detection_id}")
def detection(request: Request, service: Served, detection_id: DetectionId) -> Response:
    with service.database.read() as connection:
        found = current_detection(connection, detection_id)
        return render(
            request,
            "detection.html",
            d=found,
            pictures=evidence.stored_kinds(connection, detection_id),
            light_curve=_light_curve(found),
            history=verdicts.history(connection, detection_id),
            next_id=verdicts.next_unvetted(connection, detection_id),
            max_note_length=MAX_NOTE_LENGTH,
        )


def _query(asked: DetectionListing, **changes: object) -> str:
    return urlencode(asked.model_dump(mode="json", exclude_defaults=True) | changes, doseq=True)


def _light_curve(found: Row) -> Chart | None:
    fluxes, errors = found["light_curve"] or [], found["light_curve_err"] or []
    points = [
        Point((index + 0.5) * found["length_px"] / len(fluxes), flux, err or 0)
        for index, (flux, err) in enumerate(zip(fluxes, errors, strict=False))
        if flux is not None
    ]
    usual_err = median_low(point.err for point in points) if points else 0
    return scatter([point for point in points if point.err <= _MOSTLY_MASKED * usual_err])
