"""CCSDS Tracking Data Message 2.0, in its keyword form: a segment for each track."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from itertools import chain

import erfa

from ilmt_streaks.sky.earth import DAY_S, EPOCH_JD, Floats
from ilmt_streaks.store.read.batches import Batch
from ilmt_streaks.survey.exports.cells import Row, label
from ilmt_streaks.survey.exports.observations import End, measured_magnitude, timed_tracks

_HEAD = """\
CCSDS_TDM_VERS = 2.0
COMMENT Ends of optical tracks. The angles are free of any aberration effect:
COMMENT they give the direction from the telescope in a geocentric frame.
COMMENT They are not corrected for light time.
CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}
ORIGINATOR = {station}
"""


def as_tdm(batches: Iterable[Batch], station: str) -> Iterator[str]:
    """Return the message's text. It has no field for errors, so it takes only measured ends."""
    tracks = timed_tracks(batches)
    segments = ("\n".join(_segment(row, ends, station)) + "\n" for row, ends in tracks)
    return chain([_HEAD.format(now=datetime.now(UTC), station=station)], segments)


def _segment(row: Row, ends: list[End], station: str) -> Iterator[str]:
    yield from ("", "META_START")
    if row["object_name"]:
        yield f"COMMENT {label(row['object_name'])[:200]}"
    if row["position_err_arcsec"] is not None:
        yield f"COMMENT Solved on the stars, to {row['position_err_arcsec']:.3f} arcsec (1 sigma)."
    times_s = ", ".join(f"{end.utc_err_s:.3f}" for end in ends)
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
        "META_STOP",
        "",
        "DATA_START",
    )
    for end in ends:
        ra_deg, dec_deg = _geocentric_deg(end)
        yield f"ANGLE_1 = {end.utc} {round(ra_deg, 7) % 360:.7f}"
        yield f"ANGLE_2 = {end.utc} {dec_deg:.7f}"
        if (magnitude := measured_magnitude(row)) is not None:
            yield f"MAG = {end.utc} {magnitude:.2f}"
    yield "DATA_STOP"


def _geocentric_deg(end: End) -> tuple[float, float]:
    """Return the true direction of an end that was measured against the stars' catalogue places.

    The Earth's orbital motion displaces the stars, but not a satellite, which shares it. So the
    satellite lies where a star of that catalogue place appears. A first order is good to 0.001".
    """
    place = erfa.s2c(math.radians(end.ra_deg), math.radians(end.dec_deg))
    ra_rad, dec_rad = erfa.c2s(place + _earth_velocity_c(end.utc[:13]))
    return math.degrees(ra_rad), math.degrees(dec_rad)


@lru_cache(maxsize=64)
def _earth_velocity_c(hour: str) -> Floats:
    """Return the Earth's barycentric velocity in an hour, in which it turns by only 0.04 deg."""
    days = datetime.fromisoformat(f"{hour}:30Z").timestamp() / DAY_S
    velocity: Floats = erfa.ufunc.epv00(EPOCH_JD, days)[1]["v"] / erfa.DC
    return velocity
