"""The list of detections, and the page of one. Both keep the filters that make the queue."""

from functools import partial
from statistics import median_low
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from ilmt_services.vetting import current_detection
from ilmt_services.web.charts import Chart, Point, scatter
from ilmt_services.web.context import RowId, Served
from ilmt_services.web.parameters import DetectionListing
from ilmt_services.web.rendering import render
from ilmt_services.web.viewer import sky_view
from ilmt_streaks.store import evidence, verdicts
from ilmt_streaks.store.read import history, queries, vetting_queue
from ilmt_streaks.store.read.queries import Row
from ilmt_streaks.survey.exports import ExportFormat

router = APIRouter(include_in_schema=False)
Asked = Annotated[DetectionListing, Query()]

PAGE_ROWS = 50
_MOSTLY_MASKED = 10  # times the usual error of a bin; one such would flatten the whole chart


@router.get("/detections")
def detections(request: Request, service: Served, asked: Asked) -> Response:
    size = asked.limit or PAGE_ROWS
    with service.database.read() as connection:
        span, filters = asked.span(size), asked.filters(connection)
        rows = list(queries.list_detections(connection, span, **filters))
        count = partial(queries.count_detections, connection, span, **filters)
        page = asked.page(rows, size, count)
        pictured = evidence.pictured(connection, [row["id"] for row in rows])
    return render(
        request,
        "detections.html",
        page=page,
        pictured=pictured,
        asked=asked,
        queue=asked.query(limit=None, offset=None),
        exports={form: asked.query(limit=None, offset=None, format=form) for form in ExportFormat},
    )


@router.get("/vet")
def start_vetting(request: Request, service: Served, asked: Asked) -> Response:
    """Lead to the first detection of the listing that waits for a verdict, or say none does."""
    with service.database.read() as connection:
        filters = asked.filters(connection)
        filters |= {"verdict": asked.verdict or queries.UNVETTED, "rejected": False}
        waiting = list(queries.list_detections(connection, asked.span(1), **filters))
    if not waiting:
        return render(request, "vetted.html", asked=asked)
    return RedirectResponse(f"/detections/{waiting[0]['id']}{asked.query()}")


@router.get("/detections/{detection_id}")
def detection(request: Request, service: Served, detection_id: RowId, asked: Asked) -> Response:
    """Show a detection. A link to one that was replaced leads to the one that took its place."""
    with service.database.read() as connection:
        successor_id = queries.listed_id(connection, detection_id)
        if successor_id not in (None, detection_id):
            return RedirectResponse(f"/detections/{successor_id}{asked.query()}")
        found = current_detection(connection, detection_id)
        filters = asked.filters(connection)
        place = vetting_queue.place_of(connection, detection_id, asked.span(1), filters)
        passage_id = found["passage_id"] or 0  # A row that was put in by hand has none.
        in_order = queries.Span(limit=PAGE_ROWS, sort="oldest")
        sky_png = evidence.stored_png(connection, detection_id, "frame")
        return render(
            request,
            "detection.html",
            d=found,
            pictures=evidence.stored_kinds(connection, detection_id),
            sky=sky_view(found, sky_png) if sky_png else None,
            light_curve=_light_curve(found),
            history=verdicts.history(connection, detection_id),
            deliveries=history.list_deliveries(connection, PAGE_ROWS, passage_id=passage_id),
            members=list(queries.list_detections(connection, in_order, passage_id=passage_id)),
            place=place,
            most_counted=vetting_queue.MOST_COUNTED,
            asked=asked,
            queue=asked.query(),
        )


def _light_curve(found: Row) -> Chart | None:
    fluxes, errors = found["light_curve"] or [], found["light_curve_err"] or []
    points = [
        Point((index + 0.5) * found["length_px"] / len(fluxes), flux, err or 0)
        for index, (flux, err) in enumerate(zip(fluxes, errors, strict=False))
        if flux is not None
    ]
    usual_err = median_low(point.err for point in points) if points else 0
    return scatter([point for point in points if point.err <= _MOSTLY_MASKED * usual_err])
