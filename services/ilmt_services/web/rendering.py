"""Templates, in which every value is escaped, and the ways they write values."""

from datetime import datetime
from pathlib import PurePath
from typing import Any, get_args
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from ilmt_services.vetting import MAX_NAME_LENGTH, MAX_NOTE_LENGTH
from ilmt_services.web import charts
from ilmt_services.web.access import is_signed_in
from ilmt_streaks.detection.resolve.cuts import CUTS, failed
from ilmt_streaks.store.read.queries import Row, Sort
from ilmt_streaks.store.verdicts import Verdict
from ilmt_streaks.text import printable

UNKNOWN = "\N{EN DASH}"
_UNITS_S = {"d": 86_400, "h": 3600, "min": 60}
_HELPFUL_PAGES = {
    "failed_frame": "/frames?status=failed",
    "backlog": "/frames?status=queued",
    "interrupted": "/frames?status=queued",
    "overdue": "/frames",
    "undelivered": "/alerts",
}


def render(request: Request, template: str, *, status: int = 200, **values: Any) -> HTMLResponse:
    web = request.app.state.service.settings.web
    page = _templates.get_template(template).render(
        values,
        here=request.scope["path"],
        given=request.query_params,
        status=status,
        login=_login_address(request) if web.token else None,
        signed_in=is_signed_in(request, web),
    )
    return HTMLResponse(page, status)


def _login_address(request: Request) -> str:
    """Return the address of the sign-in form that leads back to this page."""
    here = f"{request.scope['path']}?{request.scope['query_string'].decode('latin-1')}"
    return f"/login?{urlencode({'next': here.removesuffix('?')})}"


def _show(value: object, number_format: str = "", unit: str = "") -> str:
    if value is None or value == "":
        return UNKNOWN
    return f"{printable(format(value, number_format))}\N{NO-BREAK SPACE}{unit}".rstrip()


def _moment(value: datetime | str | None) -> str:
    return UNKNOWN if value is None else str(value)[:19].replace("T", " ")


def _duration(seconds: float | None) -> str:
    for unit, unit_s in _UNITS_S.items():
        if seconds is not None and seconds >= 3 * unit_s:
            return _show(seconds / unit_s, ".0f", unit)
    return _show(seconds, ".1f" if seconds and seconds < 10 else ".0f", "s")


def _banner(message: str) -> str:
    """Word a problem without its advice on which command to run, since a banner has a link."""
    problem, *more = message.split("; ")
    return _show("; ".join([problem, *(each for each in more if "`" not in each)]))


def _identity(found: Row) -> str:
    """Say the most that is known of what made a track."""
    unnamed = [found["kind"], found["correlation"]]
    words = ", ".join(word for word in unnamed if word not in ("unknown", "unchecked", None))
    return _show(found["object_name"] or found["norad_id"] or words or "unknown")


def _helpful_page(problem: str) -> str:
    return _HELPFUL_PAGES.get(problem.partition(":")[0], "/problems")


_templates = Environment(
    loader=PackageLoader("ilmt_services.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals |= {
    "box": charts,
    "CUTS": CUTS,
    "failed": failed,
    "VERDICTS": get_args(Verdict),
    "SORTS": get_args(Sort),
    "MAX_NOTE_LENGTH": MAX_NOTE_LENGTH,
    "MAX_NAME_LENGTH": MAX_NAME_LENGTH,
}
_templates.filters |= {
    "show": _show,
    "banner": _banner,
    "helpful_page": _helpful_page,
    "identity": _identity,
    "flanks": charts.flanks,
    "moment": _moment,
    "duration": _duration,
    "file_name": lambda path: printable(PurePath(path).name),
}
