"""The console as an application: its routes, its guard and its errors."""

import logging
from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from ilmt_services.settings import Settings
from ilmt_services.vetting import UnknownDetectionError
from ilmt_services.web import api, monitoring
from ilmt_services.web.access import check_access
from ilmt_services.web.context import Service
from ilmt_services.web.pages import (
    detections,
    frames,
    history,
    login,
    reference,
    statistics,
    tonight,
)
from ilmt_services.web.parameters import plain_message
from ilmt_services.web.rendering import render
from ilmt_streaks import __version__
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseSetupError, DatabaseUnavailableError
from ilmt_streaks.text import printable

log = logging.getLogger(__name__)

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",  # or Back would show a page after the sign-out
}
_FOR_PROGRAMS = ("/api/", "/healthz", "/metrics", "/openapi.json")
_EXPECTED = (
    HTTPException,
    RequestValidationError,
    UnknownDetectionError,
    DatabaseUnavailableError,
    DatabaseSetupError,
)


def create_app(database: Database, settings: Settings) -> FastAPI:
    # FastAPI's own pages of documentation load their scripts from a CDN.
    app = FastAPI(title="ilmt-streaks", version=__version__, docs_url=None, redoc_url=None)
    app.state.service = Service(database, settings)
    for routes in (
        api,
        monitoring,
        tonight,
        frames,
        detections,
        history,
        reference,
        statistics,
        login,
    ):
        app.include_router(routes.router)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.middleware("http")(_guard)
    for kind in _EXPECTED:
        app.add_exception_handler(kind, _refusal)
    return app


async def _guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    try:
        check_access(request, request.app.state.service.settings.web)
    except HTTPException as error:
        response = _refusal(request, error)
    else:
        response = await answer(request)
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def _refusal(request: Request, error: Exception) -> Response:
    status, detail = _explain(error)
    if request.method != "GET" or request.scope["path"].startswith(_FOR_PROGRAMS):
        response: Response = JSONResponse({"detail": detail}, status)
    else:
        page = "login.html" if status == 401 else "error.html"
        response = render(request, page, status=status, detail=detail)
    response.headers.update(getattr(error, "headers", None) or {})
    return response


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    if isinstance(error, UnknownDetectionError):
        return 404, str(error)
    if isinstance(error, RequestValidationError):
        return 422, printable("; ".join(map(plain_message, error.errors())))
    log.error("%s", error)
    return 503, printable(error)
