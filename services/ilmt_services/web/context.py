"""What every route is given."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path, Request

from ilmt_services.settings import Settings
from ilmt_streaks.store.db.database import Database

MAX_INTEGER = 2**31 - 1  # of a column on Postgres


@dataclass(frozen=True)
class Service:
    database: Database
    settings: Settings


async def _service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Served = Annotated[Service, Depends(_service_of)]
DetectionId = Annotated[int, Path(ge=1, le=MAX_INTEGER)]
