"""The Statistics page. A report takes seconds, so it is made aside and kept a while."""

from datetime import date
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import func, select

from ilmt_services.web.context import Served, Service
from ilmt_services.web.kept import PATIENCE_S
from ilmt_services.web.parameters import Nights
from ilmt_services.web.rendering import render
from ilmt_streaks.store.db.tables import verdicts
from ilmt_streaks.store.read import nights

router = APIRouter(include_in_schema=False)

QUICK_FRAMES = 10_000  # a month at the ILMT; the report of so many takes a second or two
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
_NOT_YET = "<!doctype html><title>Report</title><p>The report is being made. Please wait."


@router.get("/statistics")
def statistics(request: Request, service: Served, asked: Annotated[Nights, Query()]) -> Response:
    """Frame the report. Until the form is sent, a large archive shows only its latest nights."""
    chosen = asked.model_dump(mode="json", by_alias=True, exclude_none=True)
    with service.database.read() as connection:
        first = nights.night_frames_ago(connection, QUICK_FRAMES)
    if first and not request.query_params:
        chosen = {"from": str(first)}
    return render(request, "statistics.html", nights=chosen, is_large=first is not None)


@router.get("/statistics/report")
def report(request: Request, service: Served, asked: Annotated[Nights, Query()]) -> Response:
    """Give the report. In a large archive, answer 202 until it has been made."""
    with service.database.read() as connection:
        is_large = nights.night_frames_ago(connection, QUICK_FRAMES) is not None
        key = asked.first, asked.last, connection.scalar(select(func.max(verdicts.c.id)))
    make = partial(report_html, service, asked.first, asked.last)
    page = service.kept.get(key, make, PATIENCE_S if is_large else None)
    headers = {"Content-Security-Policy": _POLICY}
    if page is None:
        return HTMLResponse(_NOT_YET, 202, headers | {"Refresh": "1", "Retry-After": "1"})
    return HTMLResponse(page, headers=headers)


def report_html(service: Service, first: date | None, last: date | None) -> str:
    from ilmt_streaks.survey.report.build import build_report
    from ilmt_streaks.survey.report.page import render_html

    settings = service.settings
    with service.database.read() as connection:
        content = build_report(connection, first, last, settings.pipeline, settings.survey)
    return render_html(content)
