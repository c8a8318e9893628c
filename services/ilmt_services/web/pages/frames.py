"""The list of frames, and the page of one."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from ilmt_services.web.context import RowId, Served, known_frame
from ilmt_services.web.parameters import FrameListing
from ilmt_services.web.rendering import render
from ilmt_streaks.store import evidence
from ilmt_streaks.store.read import nights, queries, tiles

router = APIRouter(include_in_schema=False)

PAGE_FRAMES = 24  # fills whole rows of two, three, four or six


@router.get("/frames")
def frames(request: Request, service: Served, asked: Annotated[FrameListing, Query()]) -> Response:
    size = asked.limit or PAGE_FRAMES
    with service.database.read() as connection:
        span = asked.span(size)
        rows = list(queries.list_frames(connection, span, status=asked.status))
        count = partial(queries.count_frames, connection, span, status=asked.status)
        ids = [row["id"] for row in rows]
        return render(
            request,
            "frames.html",
            page=asked.page(rows, size, count),
            previewed=evidence.previewed(connection, ids),
            tracks=tiles.tracks_of(connection, rows),
            nights=nights.nights_around(connection, asked.night),
        )


@router.get("/frames/{frame_id}")
def frame(request: Request, service: Served, frame_id: RowId) -> Response:
    with service.database.read() as connection:
        shown = known_frame(connection, frame_id)
        return render(
            request,
            "frame.html",
            f=shown,
            has_preview=bool(evidence.previewed(connection, [frame_id])),
            tracks=tiles.tracks_of(connection, [shown])[frame_id],
            rejected=queries.lines_of_frames(connection, [frame_id], rejected=True),
        )
