"""Detections in the formats of other programs. Light to import."""

from collections.abc import Iterable
from enum import StrEnum

from ilmt_streaks.survey.exports.cells import ExportError, Row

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


def export(rows: Iterable[Row], form: ExportFormat, *, station: str) -> bytes:
    """A whole file, from the rows of `list_detections`. Raises `ExportError`."""
    from ilmt_streaks.survey.exports import ds9, tables, tdm

    match form:
        case ExportFormat.CSV:
            return tables.as_csv(rows)
        case ExportFormat.ECSV:
            return tables.as_ecsv(rows)
        case ExportFormat.FITS:
            return tables.as_fits(rows)
        case ExportFormat.VOTABLE:
            return tables.as_votable(rows)
        case ExportFormat.DS9:
            return ds9.as_regions(rows)
        case ExportFormat.TDM:
            return tdm.as_tdm(rows, station)
