"""The morning's digest of one night."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from sqlalchemy import Connection

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.survey.report import summary
from ilmt_streaks.survey.settings import SurveySettings
from ilmt_streaks.text import counted


def night_digest(
    connection: Connection, night: date, settings: PipelineSettings, survey: SurveySettings
) -> dict[str, Any]:
    """Return the `digest` of an alert, ready for JSON, even for a night without frames."""
    from ilmt_streaks.survey.report.build import build_report

    # Predicting passes would hold the daemon up for many seconds.
    quick = survey.model_copy(update={"max_predicted_frames": 0})
    report = build_report(connection, night, night, settings, quick)
    return {
        "kind": "night",
        "summary": f"night of {night}: {_outcome(report)}",
        "night": night.isoformat(),
        **{name: report[name] for name in ("frames", "coverage", "counts", "rates")},
        "completeness": {
            name: value for name, value in report["completeness"].items() if name[:3] != "by_"
        },
    }


def digest_text(digest: Mapping[str, Any]) -> str:
    """Return the body of a message for people. It holds no text from outside."""
    if not digest["frames"]["total"]:
        return "No frames arrived for this night."
    rates = {
        name: f"{summary.interval(row['per_hour'])} per hour"
        for name, row in summary.rate_rows(digest["rates"]).items()
        if row["per_hour"]
    }
    lines = summary.headlines(digest) | rates
    return "\n".join(f"{name}: {text}" for name, text in lines.items())


def _outcome(report: Mapping[str, Any]) -> str:
    if not report["frames"]["total"]:
        return "no frames"
    counts, hours = report["counts"], summary.number(report["coverage"]["hours"])
    if not counts["detections"]:
        return f"no detections in {hours} clear hours"
    text = f"{counted(counts['orbital'], 'orbital object')} in {hours} clear hours"
    others = [f"{counts['unknown']} of unknown kind"] if counts["unknown"] else []
    others += [counted(counts["meteor"], "meteor")] if counts["meteor"] else []
    return f"{text}; also {' and '.join(others)}" if others else text
