"""Templates, in which every value is escaped, and the ways they write values."""

from datetime import datetime
from pathlib import PurePath
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from ilmt_services.web import charts
from ilmt_services.web.access import is_signed_in
from ilmt_streaks.text import printable

UNKNOWN = "\N{EN DASH}"
_UNITS_S = {"d": 86_400, "h": 3600, "min": 60}


def render(request: Request, template: str, *, status: int = 200, **values: Any) -> HTMLResponse:
    web = request.app.state.service.settings.web
    page = _templates.get_template(template).render(
        values,
        here=request.scope["path"],
        has_token=web.token is not None,
        signed_in=is_signed_in(request, web),
    )
    return HTMLResponse(page, status)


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


_templates = Environment(
    loader=PackageLoader("ilmt_services.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals["box"] = charts
_templates.filters |= {
    "show": _show,
    "moment": _moment,
    "duration": _duration,
    "file_name": lambda path: printable(PurePath(path).name),
}
