"""The Statistics page. The report takes seconds, so it loads in a frame and is kept a while."""

import threading
import time
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from ilmt_services.web.context import Service
from ilmt_services.web.parameters import Nights
from ilmt_services.web.rendering import render

router = APIRouter(include_in_schema=False)

KEPT_S = 60
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"


class Reports:
    """Makes one at a time: matplotlib is not safe in threads, and the daemon needs the cores."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._lock = threading.Lock()
        self._kept: dict[tuple[date | None, date | None], tuple[float, str]] = {}

    def html(self, first: date | None, last: date | None) -> str:
        with self._lock:
            oldest = time.monotonic() - KEPT_S
            self._kept = {key: each for key, each in self._kept.items() if each[0] > oldest}
            if (first, last) not in self._kept:
                page = self._make(first, last)
                self._kept[first, last] = time.monotonic(), page
            return self._kept[first, last][1]

    def _make(self, first: date | None, last: date | None) -> str:
        from ilmt_streaks.survey.report.build import build_report
        from ilmt_streaks.survey.report.page import render_html

        settings = self._service.settings
        with self._service.database.read() as connection:
            content = build_report(connection, first, last, settings.pipeline, settings.survey)
        return render_html(content)


@router.get("/statistics")
def statistics(request: Request, asked: Annotated[Nights, Query()]) -> Response:
    nights = asked.model_dump(mode="json", by_alias=True, exclude_none=True)
    return render(request, "statistics.html", nights=nights)


@router.get("/statistics/report")
def report(request: Request, asked: Annotated[Nights, Query()]) -> Response:
    page = request.app.state.reports.html(asked.first, asked.last)
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY})
