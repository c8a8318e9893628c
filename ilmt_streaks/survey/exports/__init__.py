"""Detections in the formats of other programs, in bounded memory. Light to import."""

from collections.abc import Iterable
from enum import StrEnum
from typing import IO, TYPE_CHECKING, Literal

from ilmt_streaks.survey.exports.cells import ExportError

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from ilmt_streaks.store.read.batches import Batch
    from ilmt_streaks.survey.settings import SurveySettings

__all__ = ["ExportError", "ExportFormat", "export"]


class ExportFormat(StrEnum):
    CSV = "csv"
    ECSV = "ecsv"
    FITS = "fits"
    VOTABLE = "votable"
    DS9 = "ds9"
    TDM = "tdm"
    SCORE = "score"
    IOD = "iod"

    @property
    def suffix(self) -> str:
        """Return the usual ending of a file's name, without the dot."""
        return {self.DS9: "reg", self.VOTABLE: "vot", self.SCORE: "csv"}.get(self, self.value)


def export(
    batches: "Iterable[Batch]",
    form: ExportFormat | Literal["json"],
    file: IO[bytes],
    *,
    survey: "SurveySettings",
    connection: "Connection",
) -> None:
    """Write the detections of `queries.detection_batches` to `file`, which need not be seekable.

    `survey` names the telescope and the observers, and `connection` gives the detections' frames.
    Raises `ExportError`, before anything is written, if the format cannot express them.
    """
    from ilmt_streaks.survey.exports import bintable, ds9, iod, tables, votable

    match form:
        case ExportFormat.FITS:
            file.writelines(bintable.as_fits(batches))
            return
        case ExportFormat.CSV:
            texts = tables.as_csv(batches)
        case ExportFormat.ECSV:
            texts = tables.as_ecsv(batches)
        case ExportFormat.VOTABLE:
            texts = votable.as_votable(batches)
        case ExportFormat.DS9:
            texts = ds9.as_regions(batches)
        case ExportFormat.TDM:
            from ilmt_streaks.survey.exports.tdm import as_tdm

            texts = as_tdm(batches, survey.station)
        case ExportFormat.IOD:
            texts = iod.as_iod(batches, survey.iod_station)
        case ExportFormat.SCORE:
            from ilmt_streaks.survey.exports.score import as_score

            texts = as_score(batches, survey, connection)
        case "json":
            texts = tables.as_json(batches)
    file.writelines(text.encode() for text in texts)
