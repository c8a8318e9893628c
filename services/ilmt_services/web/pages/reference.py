"""What the store of earlier nights covers."""

from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from ilmt_services.web.context import Served, Service
from ilmt_services.web.kept import PATIENCE_S
from ilmt_services.web.rendering import render
from ilmt_services.work.reference import store_folder
from ilmt_streaks.reference.folder import Folder
from ilmt_streaks.reference.settings import store_index
from ilmt_streaks.store.heartbeat import last_beat

router = APIRouter(include_in_schema=False)


@router.get("/reference")
def reference(request: Request, service: Served) -> Response:
    folder = store_folder(service.settings)
    store = service.kept.get(folder, partial(_survey, service, folder), PATIENCE_S)
    enabled = service.settings.reference.enabled
    return render(request, "reference.html", folder=str(folder), store=store, enabled=enabled)


def _survey(service: Service, path: Path) -> dict[str, Any]:
    """Read what the store covers, which means opening each of some ten thousand files."""
    folder, index = Folder(path), store_index(path)
    parts, warnings = folder.coverage(), folder.warnings
    with service.database.read() as connection:
        daemon_has_run = last_beat(connection) is not None
    if not parts and index.is_file() and index.stat().st_size:
        warnings = (f"{path} has lost all the files that its index lists",)
    # The daemon makes the store when it starts, so only until then is there nothing to lose.
    is_new = not (path.exists() or daemon_has_run) or not service.settings.reference.enabled
    return {"parts": parts, "warnings": () if is_new else warnings}
