"""The Statistics page. A report takes seconds, so it is made aside and kept a while."""

import threading
import time
from concurrent.futures import Future
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from ilmt_services.web.context import Served, Service
from ilmt_services.web.parameters import Nights
from ilmt_services.web.rendering import render
from ilmt_streaks.store.read import nights

router = APIRouter(include_in_schema=False)
Range = tuple[date | None, date | None]

KEPT_S = 60
QUICK_FRAMES = 10_000  # a month at the ILMT; the report of so many takes a second or two
PATIENCE_S = 1  # with a larger archive
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
_NOT_YET = "<!doctype html><title>Report</title><p>The report is being made. Please wait."


class Reports:
    """Makes one at a time: matplotlib is not safe in threads, and the daemon needs the cores."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._lock, self._making = threading.Lock(), threading.Lock()
        self._pages: dict[Range, Future[str]] = {}
        self._made_at: dict[Range, float] = {}

    def page(self, wanted: Range) -> Future[str]:
        with self._lock:
            for old in [key for key, at in self._made_at.items() if at < time.monotonic() - KEPT_S]:
                del self._pages[old], self._made_at[old]
            if wanted not in self._pages:
                self._pages[wanted] = page = Future[str]()
                # Not in a pool, whose threads would hold up the console's stop.
                threading.Thread(target=self._make, args=(wanted, page), daemon=True).start()
            return self._pages[wanted]

    def _make(self, wanted: Range, page: Future[str]) -> None:
        try:
            with self._making:
                html = self._html(*wanted)
        except Exception as error:
            with self._lock:
                del self._pages[wanted]
            page.set_exception(error)
        else:
            with self._lock:
                self._made_at[wanted] = time.monotonic()
            page.set_result(html)

    def _html(self, first: date | None, last: date | None) -> str:
        from ilmt_streaks.survey.report.build import build_report
        from ilmt_streaks.survey.report.page import render_html

        settings = self._service.settings
        with self._service.database.read() as connection:
            content = build_report(connection, first, last, settings.pipeline, settings.survey)
        return render_html(content)


@router.get("/statistics")
def statistics(request: Request, service: Served, asked: Annotated[Nights, Query()]) -> Response:
    """Until the form is sent, a large archive shows only its latest nights."""
    chosen = asked.model_dump(mode="json", by_alias=True, exclude_none=True)
    if not request.query_params:
        with service.database.read() as connection:
            first = nights.night_frames_ago(connection, QUICK_FRAMES)
        chosen = {"from": str(first)} if first else {}
    return render(request, "statistics.html", nights=chosen)


@router.get("/statistics/report")
def report(request: Request, service: Served, asked: Annotated[Nights, Query()]) -> Response:
    """In a large archive it answers 202, and renews itself, until the report is made."""
    with service.database.read() as connection:
        is_large = nights.night_frames_ago(connection, QUICK_FRAMES) is not None
    making = request.app.state.reports.page((asked.first, asked.last))
    headers = {"Content-Security-Policy": _POLICY}
    try:
        return HTMLResponse(making.result(PATIENCE_S if is_large else None), headers=headers)
    except TimeoutError:
        return HTMLResponse(_NOT_YET, 202, headers | {"Refresh": "1", "Retry-After": "1"})
