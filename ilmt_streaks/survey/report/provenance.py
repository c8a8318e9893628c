"""What a referee needs in order to repeat a report."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.queue.results import software_version
from ilmt_streaks.store.read import provenance
from ilmt_streaks.store.read.census import Nights
from ilmt_streaks.survey.settings import SurveySettings

Row = dict[str, Any]


def describe_provenance(
    connection: Connection,
    span: Nights,
    dated: Sequence[date | None],
    settings: PipelineSettings,
    survey: SurveySettings,
) -> Row:
    """Return what made the searches of `span`, and the settings of the report itself.

    `dated` holds the first and the last night that a frame's header gave.
    """
    searches = provenance.searches_by_maker(connection, span)
    lists = {
        "versions": _tally(searches, version="software_version"),
        "settings": _tally(searches, hash="settings_hash"),
        "models": _tally(searches, checksum="model_checksum"),
    }
    for each in lists["settings"]:
        each["changed"] = provenance.settings_of(connection, each["hash"])
    star_lists = _tally(searches, name="star_list", checksum="star_list_checksum")
    first, last = dated
    max_age_days = settings.identification.max_age_days
    catalogues = (
        provenance.catalogues_near(connection, first, last, max_age_days) if first and last else []
    )
    return {
        "version": software_version(),
        **lists,
        "mixed": [name for name, rows in lists.items() if len(rows) > 1],
        "star_lists": [each for each in star_lists if each["checksum"]],
        "catalogues": catalogues,
        "report_settings": {
            "survey": survey.model_dump(mode="json", exclude={"observer_email"}),
            **settings.model_dump(mode="json", include={"identification", "photometry"}),
        },
    }


def _tally(searches: Sequence[Row], **columns: str) -> list[Row]:
    """Return the distinct values of some columns, under new names, with their frames."""
    frames: Counter[tuple[Any, ...]] = Counter()
    for row in searches:
        frames[tuple(row[name] for name in columns.values())] += row["frames"]
    return [
        dict(zip(columns, values, strict=True)) | {"frames": count}
        for values, count in frames.most_common()
    ]
