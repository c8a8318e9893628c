"""CCSDS Tracking Data Message 2.0, in its keyword form: a segment for each passage."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from ilmt_streaks.survey.exports.cells import ExportError, Row, label


def as_tdm(rows: Iterable[Row], station: str) -> bytes:
    """A TDM states no errors, so it gets only the ends whose time and place were measured."""
    usable = (
        row for row in rows if row["position_source"] == "wcs" and row["verdict"] != "artefact"
    )
    lines = [
        line for row in usable if row["utc0"] or row["utc1"] for line in _segment(row, station)
    ]
    if not lines:
        raise ExportError(
            "none of these detections has an end with a measured time and a position from a WCS, "
            "and a TDM cannot be empty"
        )
    header = [
        "CCSDS_TDM_VERS = 2.0",
        "COMMENT Ends of optical tracks, measured against the stars' catalogue positions.",
        "COMMENT Not corrected for annual aberration or light time.",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        f"ORIGINATOR = {station}",
    ]
    return "\n".join([*header, *lines, ""]).encode("ascii")


def _segment(row: Row, station: str) -> Iterator[str]:
    ends = sorted((end for end in "01" if row[f"utc{end}"]), key=lambda end: row[f"utc{end}"])
    yield from ("", "META_START")
    if row["object_name"]:
        yield f"COMMENT {label(row['object_name'])[:200]}"
    yield from (
        f"TRACK_ID = {row['id']}",
        "TIME_SYSTEM = UTC",
        f"PARTICIPANT_1 = {station}",
        f"PARTICIPANT_2 = {row['norad_id'] or 'UNKNOWN-' + str(row['id'])}",
        "MODE = SEQUENTIAL",
        "PATH = 2,1",
        "TIMETAG_REF = RECEIVE",
        "ANGLE_TYPE = RADEC",
        "REFERENCE_FRAME = ICRF",
        "META_STOP",
        "",
        "DATA_START",
    )
    for end in ends:
        yield from _observation(row, end)
    yield "DATA_STOP"


def _observation(row: Row, end: str) -> Iterator[str]:
    epoch = row[f"utc{end}"].removesuffix("Z")
    yield f"ANGLE_1 = {epoch} {round(row[f'ra{end}_deg'], 7) % 360:.7f}"
    yield f"ANGLE_2 = {epoch} {row[f'dec{end}_deg']:.7f}"
    if row["magnitude"] is not None and row["rate_source"] != "assumed_height":
        yield f"MAG = {epoch} {row['magnitude']:.2f}"
