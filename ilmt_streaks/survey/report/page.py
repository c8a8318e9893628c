"""A report as one HTML page, which needs no other file and runs no script."""

from base64 import b64encode
from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ilmt_streaks.survey.report import summary
from ilmt_streaks.survey.report.figures import draw_figures


def render_html(report: Mapping[str, Any]) -> str:
    """Return the page. It has one style element, and its images are `data:` addresses."""
    loader = PackageLoader("ilmt_streaks.survey.report", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    drawn = draw_figures(report, "svg")
    figures = {name: b64encode(svg).decode() for name, svg in drawn.items()}
    return environment.get_template("page.html").render(
        report=report, figures=figures, summary=summary
    )
