"""The JSON API. Its rows are those of the command line."""

import io
from collections.abc import Iterable
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Connection

from ilmt_services.vetting import MAX_NAME_LENGTH, MAX_NOTE_LENGTH, current_detection, vet_detection
from ilmt_services.web.context import MAX_INTEGER, RowId, Served, Service, known_frame
from ilmt_services.web.parameters import DEFAULT_ROWS, MAX_ROWS, DetectionListing, FrameListing
from ilmt_streaks.store import evidence, verdicts
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.queue import jobs, outbox
from ilmt_streaks.store.queue.frame_queue import dismiss, retry
from ilmt_streaks.store.read import queries
from ilmt_streaks.store.read.batches import Batch
from ilmt_streaks.store.read.queries import Row
from ilmt_streaks.survey.exports import ExportError, ExportFormat, export

router = APIRouter(prefix="/api")


class DetectionRequest(DetectionListing):
    format: Literal["json"] | ExportFormat = "json"


class NewVerdict(BaseModel):
    model_config = ConfigDict(extra="forbid")

    verdict: verdicts.Verdict
    note: str | None = Field(default=None, max_length=MAX_NOTE_LENGTH)
    name: str | None = Field(default=None, max_length=MAX_NAME_LENGTH, description="Who gives it")


class NewVerdicts(NewVerdict):
    ids: set[Annotated[int, Field(ge=1, le=MAX_INTEGER)]] = Field(min_length=1, max_length=500)
    shown: dict[int, verdicts.Verdict | None] = Field(
        default={}, description="The verdicts that were seen, by id; 409 if one has since changed"
    )


@router.get("/frames", response_model=list[Row])
def frames(service: Served, asked: Annotated[FrameListing, Query()]) -> Response:
    """List 200 frames, or `limit`, newest first. `X-Total-Count` counts all pages."""
    span = asked.span(DEFAULT_ROWS)
    with service.database.read() as connection:
        total = queries.count_frames(connection, span, status=asked.status)
        return _listing(list(queries.list_frames(connection, span, status=asked.status)), total)


@router.get("/frames/{frame_id}")
def frame(service: Served, frame_id: RowId) -> Row:
    with service.database.read() as connection:
        return known_frame(connection, frame_id)


@router.get("/frames/{frame_id}/preview.png", response_class=Response)
def preview(service: Served, frame_id: RowId) -> Response:
    with service.database.read() as connection:
        png = evidence.stored_preview(connection, frame_id)
    if png is None:
        raise HTTPException(404, f"no preview is stored for frame {frame_id}")
    return Response(png, media_type="image/png")


@router.post("/frames/{frame_id}/retry")
def retry_frame(service: Served, frame_id: RowId) -> Row:
    """Queue a failed frame again, and return it. Needs `Authorization: Bearer TOKEN`."""
    with service.database.write() as connection:
        status = known_frame(connection, frame_id)["status"]
        if not retry(connection, [frame_id]):
            unread = "was never read, and is tried again by itself"
            cause = unread if status == "failed" else f"has not failed: it is {status}"
            raise HTTPException(409, f"frame {frame_id} {cause}")
        return known_frame(connection, frame_id)


@router.post("/frames/{frame_id}/dismiss")
def dismiss_frame(service: Served, frame_id: RowId) -> Row:
    """Let a failed frame stop being a problem, and return it. Needs the token, as `retry` does."""
    with service.database.write() as connection:
        if (status := known_frame(connection, frame_id)["status"]) != "failed":
            raise HTTPException(409, f"frame {frame_id} has not failed: it is {status}")
        dismiss(connection, [frame_id])
        return known_frame(connection, frame_id)


@router.post("/failures/dismiss", status_code=204)
def dismiss_failures(service: Served) -> None:
    """Dismiss every failed frame and seam, as the `dismiss` command does. Needs the token."""
    with service.database.write() as connection:
        dismiss(connection)
        jobs.dismiss(connection, tables.seams)


@router.get("/detections", response_model=list[Row])
def detections(service: Served, asked: Annotated[DetectionRequest, Query()]) -> Response:
    """List 200 detections, or `limit`. A `format` other than JSON gives a file of them all."""
    is_file = isinstance(asked.format, ExportFormat)
    span = asked.span(MAX_ROWS if is_file else DEFAULT_ROWS)
    with service.database.read() as connection:
        total = queries.count_detections(connection, span, **asked.filters(connection))
        if is_file and asked.limit is None and total - asked.offset > MAX_ROWS:
            advice = "narrow the filters, or use the `detections` command"
            raise HTTPException(422, f"{total} rows are more than {MAX_ROWS}: {advice}")
        if isinstance(asked.format, ExportFormat):
            batches = queries.detection_batches(connection, span, **asked.filters(connection))
            return _file(batches, asked.format, service, connection)
        rows = list(queries.list_detections(connection, span, **asked.filters(connection)))
    return _listing(rows, total)


@router.get("/detections/{detection_id}")
def detection(service: Served, detection_id: RowId) -> Row:
    with service.database.read() as connection:
        return current_detection(connection, detection_id)


@router.get("/detections/{detection_id}/{kind}.png", response_class=Response)
def picture(
    service: Served,
    detection_id: RowId,
    kind: Literal["frame", "reference", "difference", "track", "profile", "radon"],
) -> Response:
    with service.database.read() as connection:
        png = evidence.stored_png(connection, detection_id, kind)
    if png is None:
        raise HTTPException(404, f"no {kind} picture is stored for detection {detection_id}")
    return Response(png, media_type="image/png")


@router.get("/detections/{detection_id}/cutout.fits", response_class=Response)
def cutout(service: Served, detection_id: RowId) -> Response:
    """Give the pixels round the track, with an ICRS WCS. They are binned if the file has gone."""
    from ilmt_services.web.cutouts import cutout_fits, read_sources  # They load astropy.

    with service.database.read() as connection:
        sources = read_sources(connection, current_detection(connection, detection_id))
    content = cutout_fits(sources, service.settings)
    if content is None:
        path = sources.found["path"]
        raise HTTPException(404, f"{path} has gone or changed, and no pixels are stored")
    disposition = {"Content-Disposition": f'attachment; filename="detection-{detection_id}.fits"'}
    return Response(content, media_type="image/fits", headers=disposition)


@router.get("/detections/{detection_id}/verdicts")
def history(service: Served, detection_id: RowId) -> list[Row]:
    """List a detection's verdicts, newest first."""
    with service.database.read() as connection:
        current_detection(connection, detection_id)
        return verdicts.history(connection, detection_id)


@router.post("/detections/{detection_id}/verdicts", status_code=201)
def vet(service: Served, detection_id: RowId, given: NewVerdict) -> Row:
    """Give a verdict, and return the detection. Needs `Authorization: Bearer TOKEN`."""
    destinations = service.settings.destinations
    with service.database.write() as connection:
        return vet_detection(connection, destinations, detection_id, **given.model_dump())


@router.post("/verdicts", status_code=201)
def vet_several(service: Served, given: NewVerdicts) -> list[Row]:
    """Give one verdict to all of `ids`, or to none if one is unknown. Return the detections."""
    destinations = service.settings.destinations
    verdict = given.model_dump(exclude={"ids", "shown"})
    with service.database.write() as connection:
        ids = set(given.ids)
        for seen_id in given.ids & given.shown.keys():
            # A seam or a better copy may have replaced it while it was being looked at.
            listed_id = queries.listed_id(connection, seen_id) or seen_id
            _check_unchanged(connection, listed_id, given.shown[seen_id], given.verdict)
            ids = ids - {seen_id} | {listed_id}
        return [vet_detection(connection, destinations, each, **verdict) for each in sorted(ids)]


@router.post("/alerts/{alert_id}/resend", status_code=204)
def resend(service: Served, alert_id: RowId) -> None:
    """Queue an alert again, as `alerts resend` does. Needs `Authorization: Bearer TOKEN`."""
    with service.database.write() as connection:
        if not outbox.resend(connection, [alert_id], None):
            raise HTTPException(404, f"there is no alert {alert_id}")


def _check_unchanged(
    connection: Connection, detection_id: int, shown: str | None, verdict: str
) -> None:
    """Refuse a verdict that would overrule one which its giver has not seen."""
    standing = current_detection(connection, detection_id)["verdict"]
    if standing not in (shown, verdict, None):
        name = next((each["name"] for each in verdicts.history(connection, detection_id)), None)
        message = f"{name or 'someone'} has just called detection {detection_id} {standing!r}."
        raise HTTPException(409, f"{message} Give your verdict again to overrule that.")


def _listing(rows: list[Row], total: int) -> Response:
    return JSONResponse(rows, headers={"X-Total-Count": str(total)})


def _file(
    batches: Iterable[Batch], form: ExportFormat, service: Service, connection: Connection
) -> Response:
    content = io.BytesIO()
    try:
        export(batches, form, content, survey=service.settings.survey, connection=connection)
    except ExportError as error:
        raise HTTPException(422, str(error)) from None
    disposition = f'attachment; filename="detections.{form.suffix}"'
    headers = {"Content-Disposition": disposition}
    return Response(content.getvalue(), media_type="application/octet-stream", headers=headers)
