"""The report as a function for users' programs."""

import os
from datetime import date

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.schema import open_current
from ilmt_streaks.survey.report.build import Report, build_report
from ilmt_streaks.survey.settings import SurveySettings


def report(
    database: str | os.PathLike[str],
    first_night: date | str | None = None,
    last_night: date | str | None = None,
    **survey: object,
) -> Report:
    """Return the debris statistics of a database, as `report --format json` prints them.

    `database` is an SQLite file or a database's URL. Each night is a date, or text such as
    "2026-01-22". Both are included, and where one is None the range is open at that end.
    Other keywords are the settings under `[survey]`, such as `limit_snr=10`.

    The result is a dictionary. Its `findings` are the figures to quote, in words.

    Raises `ValueError` for a wrong night or setting, and `DatabaseSetupError` if the database
    does not exist or needs an upgrade.
    """
    first, last = _night(first_night), _night(last_night)
    if first and last and first > last:
        raise ValueError(f"the first night, {first}, is after the last, {last}")
    settings = SurveySettings.model_validate(survey)
    with open_current(os.fspath(database)) as store, store.read() as connection:
        return build_report(connection, first, last, PipelineSettings(), settings)


def _night(night: date | str | None) -> date | None:
    if isinstance(night, date):
        return date(night.year, night.month, night.day)  # A datetime is a date too.
    return None if night is None else date.fromisoformat(night)
