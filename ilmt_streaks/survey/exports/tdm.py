"""CCSDS Tracking Data Message 2.0, in its keyword form: a segment for each passage."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from itertools import chain

from ilmt_streaks.store.read.batches import Batch
from ilmt_streaks.survey.exports.cells import ExportError, Row, label, rows_of

# A position from the clock alone is good to arcminutes.
_MEASURED_SOURCES = ("wcs", "stars")
_FIELDS = (
    *("id", "verdict", "norad_id", "object_name", "position_source", "magnitude", "rate_source"),
    *("kind", "meteor_probability", "position_err_arcsec", "utc0_err_s", "utc1_err_s"),
    *("utc0", "ra0_deg", "dec0_deg", "utc1", "ra1_deg", "dec1_deg"),
)
_HEAD = """\
CCSDS_TDM_VERS = 2.0
COMMENT Ends of optical tracks, measured against the stars' catalogue positions.
COMMENT Not corrected for annual aberration or light time. For the direction in
COMMENT a geocentric frame, move each position by CORRECTION_ABERRATION_YEARLY
COMMENT degrees towards the apex of the Earth's orbital motion.
CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}
ORIGINATOR = {station}
"""


def as_tdm(batches: Iterable[Batch], station: str) -> Iterator[str]:
    """A TDM has no field for errors, so it gets only ends whose time and place were measured."""
    segments = (
        "\n".join(_segment(row, station)) + "\n"
        for batch in batches
        for row in rows_of(batch, _FIELDS)
        if _is_measured(row) and _is_orbital(row)
    )
    first = next(segments, None)
    if first is None:
        raise ExportError(
            "none of these detections is of an orbital object, with a measured time at an end and "
            "a position from a WCS or from stars, and a TDM cannot be empty"
        )
    return chain([_HEAD.format(now=datetime.now(UTC), station=station), first], segments)


def _is_measured(row: Row) -> bool:
    return row["position_source"] in _MEASURED_SOURCES and bool(row["utc0"] or row["utc1"])


def _is_orbital(row: Row) -> bool:
    """An unknown kind counts only if nothing was there to judge by, as in the first release."""
    if row["verdict"] in ("artefact", "meteor") or row["kind"] == "meteor":
        return False
    return bool(row["kind"] == "orbital" or row["meteor_probability"] is None)


def _segment(row: Row, station: str) -> Iterator[str]:
    ends = sorted((end for end in "01" if row[f"utc{end}"]), key=lambda end: row[f"utc{end}"])
    yield from ("", "META_START")
    if row["object_name"]:
        yield f"COMMENT {label(row['object_name'])[:200]}"
    if row["position_err_arcsec"] is not None:
        yield f"COMMENT Solved on the stars, to {row['position_err_arcsec']:.3f} arcsec (1 sigma)."
    times_s = ", ".join(f"{row[f'utc{end}_err_s'] or 0:.3f}" for end in ends)
    yield f"COMMENT The times are good to {times_s} s (1 sigma)."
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
        f"CORRECTION_ABERRATION_YEARLY = {_aberration_deg(row, ends[0]):.7f}",
        "CORRECTIONS_APPLIED = NO",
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
    if row["magnitude"] is not None and row["rate_source"] in ("orbit", "ends"):
        yield f"MAG = {epoch} {row['magnitude']:.2f}"


def _aberration_deg(row: Row, end: str) -> float:
    """The Earth's orbital motion displaces the stars, but no satellite, which shares it."""
    ra, dec = math.radians(row[f"ra{end}_deg"]), math.radians(row[f"dec{end}_deg"])
    x, y, z = velocity = _earth_velocity_c(row[f"utc{end}"][:13])
    along = (x * math.cos(ra) + y * math.sin(ra)) * math.cos(dec) + z * math.sin(dec)
    return math.degrees(math.sqrt(max(math.hypot(*velocity) ** 2 - along**2, 0)))


@lru_cache(maxsize=64)
def _earth_velocity_c(hour: str) -> list[float]:
    """Barycentric, in ICRS. In half an hour the aberration changes by under 0.01 arcseconds."""
    import erfa

    from ilmt_streaks.sky.earth import EPOCH_JD

    days = datetime.fromisoformat(f"{hour}:30Z").timestamp() / erfa.DAYSEC
    return list(map(float, erfa.ufunc.epv00(EPOCH_JD, days)[1]["v"] / erfa.DC))
