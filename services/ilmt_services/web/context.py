"""What every route is given."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Request
from sqlalchemy import Connection

from ilmt_services.settings import Settings
from ilmt_services.web.kept import Kept
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.read.queries import Row, get_frame

MAX_INTEGER = 2**31 - 1  # of a column on Postgres


@dataclass(frozen=True)
class Service:
    database: Database
    settings: Settings
    kept: Kept = field(default_factory=Kept)


async def _service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Served = Annotated[Service, Depends(_service_of)]
RowId = Annotated[int, Path(ge=1, le=MAX_INTEGER)]


def known_frame(connection: Connection, frame_id: int) -> Row:
    if (frame := get_frame(connection, frame_id)) is None:
        raise HTTPException(404, f"there is no frame {frame_id}")
    return frame
