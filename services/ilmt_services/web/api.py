"""The JSON API. Its rows are those of the command line."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from ilmt_services.vetting import MAX_NOTE_LENGTH, current_detection, vet_detection
from ilmt_services.web.context import DetectionId, Served
from ilmt_services.web.parameters import DEFAULT_ROWS, MAX_ROWS, DetectionListing, FrameListing
from ilmt_streaks.store import evidence, verdicts
from ilmt_streaks.store.read import queries
from ilmt_streaks.store.read.queries import Row
from ilmt_streaks.survey.exports import ExportError, ExportFormat, export

router = APIRouter(prefix="/api")


class DetectionRequest(DetectionListing):
    format: Literal["json"] | ExportFormat = "json"


class NewVerdict(BaseModel):
    model_config = ConfigDict(extra="forbid")

    verdict: verdicts.Verdict
    note: str | None = Field(default=None, max_length=MAX_NOTE_LENGTH)


@router.get("/frames", response_model=list[Row])
def frames(service: Served, asked: Annotated[FrameListing, Query()]) -> Response:
    """Newest first, 200 unless `limit` is given. `X-Total-Count` counts all pages."""
    span = asked.span(DEFAULT_ROWS)
    with service.database.read() as connection:
        total = queries.count_frames(connection, span, status=asked.status)
        return _listing(list(queries.list_frames(connection, span, status=asked.status)), total)


@router.get("/detections", response_model=list[Row])
def detections(service: Served, asked: Annotated[DetectionRequest, Query()]) -> Response:
    """As for frames. A `format` other than JSON gives a file with every row, or refuses."""
    is_file = isinstance(asked.format, ExportFormat)
    span = asked.span(MAX_ROWS if is_file else DEFAULT_ROWS)
    with service.database.read() as connection:
        total = queries.count_detections(connection, span, **asked.filters())
        if is_file and asked.limit is None and total - asked.offset > MAX_ROWS:
            advice = "narrow the filters, or use the `detections` command"
            raise HTTPException(422, f"{total} rows are more than {MAX_ROWS}: {advice}")
        rows = list(queries.list_detections(connection, span, **asked.filters()))
    if isinstance(asked.format, ExportFormat):
        return _file(rows, asked.format, service.settings.survey.station)
    return _listing(rows, total)


@router.get("/detections/{detection_id}")
def detection(service: Served, detection_id: DetectionId) -> Row:
    with service.database.read() as connection:
        return current_detection(connection, detection_id)


@router.get("/detections/{detection_id}/{kind}.png", response_class=Response)
def picture(
    service: Served,
    detection_id: DetectionId,
    kind: Literal["frame", "track", "profile", "radon"],
) -> Response:
    with service.database.read() as connection:
        png = evidence.stored_png(connection, detection_id, kind)
    if png is None:
        raise HTTPException(404, f"no {kind} picture is stored for detection {detection_id}")
    return Response(png, media_type="image/png")


@router.get("/detections/{detection_id}/verdicts")
def history(service: Served, detection_id: DetectionId) -> list[Row]:
    """Newest first."""
    with service.database.read() as connection:
        current_detection(connection, detection_id)
        return verdicts.history(connection, detection_id)


@router.post("/detections/{detection_id}/verdicts", status_code=201)
def vet(service: Served, detection_id: DetectionId, given: NewVerdict) -> Row:
    """Needs `Authorization: Bearer TOKEN`. Returns the detection."""
    destinations = service.settings.destinations
    with service.database.write() as connection:
        return vet_detection(connection, destinations, detection_id, given.verdict, given.note)


def _listing(rows: list[Row], total: int) -> Response:
    return JSONResponse(rows, headers={"X-Total-Count": str(total)})


def _file(rows: list[Row], form: ExportFormat, station: str) -> Response:
    try:
        content = export(rows, form, station=station)
    except ExportError as error:
        raise HTTPException(422, str(error)) from None
    disposition = f'attachment; filename="detections.{form.suffix}"'
    headers = {"Content-Disposition": disposition}
    return Response(content, media_type="application/octet-stream", headers=headers)
