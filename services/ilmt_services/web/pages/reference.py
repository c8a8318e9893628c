"""What the store of earlier nights covers."""

from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from ilmt_services.web.context import Served
from ilmt_services.web.kept import PATIENCE_S
from ilmt_services.web.rendering import render
from ilmt_services.work.reference import store_folder
from ilmt_streaks.reference.folder import Folder

router = APIRouter(include_in_schema=False)


@router.get("/reference")
def reference(request: Request, service: Served) -> Response:
    folder = store_folder(service.settings)
    store = service.kept.get(folder, partial(_survey, folder), PATIENCE_S)
    enabled = service.settings.reference.enabled
    return render(request, "reference.html", folder=str(folder), store=store, enabled=enabled)


def _survey(path: Path) -> dict[str, Any]:
    """It opens each of some ten thousand files."""
    folder = Folder(path)
    return {"parts": folder.coverage(), "warnings": folder.warnings}
