"""Detections in the formats of other programs, in bounded memory. Light to import."""

from collections.abc import Iterable
from enum import StrEnum
from typing import IO, TYPE_CHECKING, Literal

from ilmt_streaks.survey.exports.cells import ExportError

if TYPE_CHECKING:
    from ilmt_streaks.store.read.batches import Batch

__all__ = ["ExportError", "ExportFormat", "export"]


class ExportFormat(StrEnum):
    CSV = "csv"
    ECSV = "ecsv"
    FITS = "fits"
    VOTABLE = "votable"
    DS9 = "ds9"
    TDM = "tdm"

    @property
    def suffix(self) -> str:
        """Of a file's name, without the dot."""
        return {self.DS9: "reg", self.VOTABLE: "vot"}.get(self, self.value)


def export(
    batches: "Iterable[Batch]",
    form: ExportFormat | Literal["json"],
    file: IO[bytes],
    *,
    station: str,
) -> None:
    """Write the detections of `queries.detection_batches` to `file`, which need not be seekable.

    `station` names the telescope in a TDM. Raises `ExportError`, before anything is written,
    if the format cannot express them.
    """
    from ilmt_streaks.survey.exports import bintable, ds9, tables, tdm, votable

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
            texts = tdm.as_tdm(batches, station)
        case "json":
            texts = tables.as_json(batches)
    file.writelines(text.encode() for text in texts)
