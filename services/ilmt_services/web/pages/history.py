"""What has gone wrong, and who was told."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from ilmt_services.health import all_problems, daemon_state
from ilmt_services.web.context import Served
from ilmt_services.web.parameters import DeliveryListing, Paging
from ilmt_services.web.rendering import render
from ilmt_streaks.store.heartbeat import last_beat
from ilmt_streaks.store.problems import count_problems, list_problems
from ilmt_streaks.store.read import history, summary

router = APIRouter(include_in_schema=False)

PAGE_ROWS = 50


@router.get("/problems")
def problems(request: Request, service: Served, asked: Annotated[Paging, Query()]) -> Response:
    size = asked.limit or PAGE_ROWS
    with service.database.read() as connection:
        rows = list_problems(connection, size, asked.offset)
        return render(
            request,
            "problems.html",
            page=asked.page(rows, size, partial(count_problems, connection)),
            current=all_problems(connection, service.settings.health),
            is_stopped=daemon_state(last_beat(connection)) == "stopped",
        )


@router.get("/alerts")
def alerts(
    request: Request, service: Served, asked: Annotated[DeliveryListing, Query()]
) -> Response:
    size = asked.limit or PAGE_ROWS
    with service.database.read() as connection:
        chosen = {"status": asked.status, "destination": asked.destination}
        rows = history.list_deliveries(connection, size, asked.offset, **chosen)
        page = asked.page(rows, size, partial(history.count_deliveries, connection, **chosen))
        waiting = summary.undelivered(connection)
    return render(request, "alerts.html", page=page, undelivered=waiting)
