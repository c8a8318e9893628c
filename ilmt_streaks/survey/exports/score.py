"""The CSV of SCORE, the IAU's archive of the brightness of satellites: a row for each track."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime

import erfa
import numpy as np
from sqlalchemy import Connection

from ilmt_streaks.pipeline.derive.brightness import HALF_FOUND_THRESHOLDS
from ilmt_streaks.sky.identification import along_track_err_s
from ilmt_streaks.sky.settings import IdentificationSettings
from ilmt_streaks.sky.timing import SIGMAS
from ilmt_streaks.store.read.batches import Batch
from ilmt_streaks.store.read.queries import get_frame
from ilmt_streaks.survey.exports.cells import Row, csv_line
from ilmt_streaks.survey.exports.observations import has_measured_position, orbital_rows
from ilmt_streaks.survey.settings import SurveySettings

COLUMNS = (
    *("satellite_name", "norad_cat_id", "observation_time_utc", "observation_time_uncertainty_sec"),
    *("apparent_magnitude", "apparent_magnitude_uncertainty"),
    *("observer_latitude_deg", "observer_longitude_deg", "observer_altitude_m"),
    *("limiting_magnitude", "instrument", "observing_mode", "observing_filter"),
    *("observer_email", "observer_orcid"),
    *("satellite_right_ascension_deg", "satellite_declination_deg"),
    *("sigma_2_ra", "sigma_ra_sigma_dec", "sigma_2_dec"),
    *("range_to_satellite_km", "range_to_satellite_uncertainty_km"),
    *("range_rate_of_satellite_km_per_sec", "range_rate_of_satellite_uncertainty_km_per_sec"),
    *("comments", "data_archive_link", "mpc_code"),
)
_LEAST_ERR = 0.001  # The archive asks that no zero be given.


def as_score(
    batches: Iterable[Batch], survey: SurveySettings, connection: Connection
) -> Iterator[str]:
    """Yield the lines of the identified tracks that have a magnitude.

    A row without a magnitude would say that the object was not seen.
    """
    yield csv_line(COLUMNS)
    for row in orbital_rows(batches):
        if row["norad_id"] is not None and row["magnitude"] is not None and row["utc_earliest"]:
            frame = get_frame(connection, row["frame_id"]) or {}
            cells = _cells(row, frame, survey) | _time_and_place(row)
            yield csv_line(map(cells.get, COLUMNS))


def _cells(row: Row, frame: Row, survey: SurveySettings) -> dict[str, object]:
    above_limit_mag = 2.5 * math.log10(
        row["snr"] / (HALF_FOUND_THRESHOLDS * frame["threshold_snr"])
    )
    return {
        "satellite_name": row["object_name"],
        "norad_cat_id": row["norad_id"],
        "apparent_magnitude": round(row["magnitude"], 3),
        "apparent_magnitude_uncertainty": _rounded_err(row["magnitude_err"] or 0),
        "observer_latitude_deg": frame["latitude_deg"],
        "observer_longitude_deg": round(math.remainder(frame["longitude_deg"], 360), 7),
        "observer_altitude_m": frame["height_m"],
        "limiting_magnitude": round(row["magnitude"] + above_limit_mag, 2),
        "instrument": survey.station,
        "observing_mode": survey.detector,
        "observing_filter": row["magnitude_band"] or row["filter"] or "CLEAR",
        "observer_email": survey.observer_email,
        "observer_orcid": ", ".join(survey.observer_orcids),
    }


def _time_and_place(row: Row) -> dict[str, object]:
    """Return the track's midpoint, or only the time from the elements if that is the sharper.

    A place is of no use with a predicted time, and the archive takes only measured ranges.
    """
    earliest, latest = (datetime.fromisoformat(row[end]) for end in ("utc_earliest", "utc_latest"))
    window_err_s = (latest - earliest).total_seconds() / 2 / SIGMAS
    elements_err_s = along_track_err_s(row["element_age_days"] or 0, IdentificationSettings())
    if row["predicted_utc"] and elements_err_s < window_err_s:
        return {
            "observation_time_utc": row["predicted_utc"],
            "observation_time_uncertainty_sec": _rounded_err(elements_err_s),
            "comments": "The time and the rate behind the magnitude are from the orbital elements.",
        }
    cells: dict[str, object] = {
        "observation_time_utc": row["observed_utc"],
        "observation_time_uncertainty_sec": _rounded_err(window_err_s),
        "comments": "The rate behind the magnitude is from the orbital elements.",
    }
    if has_measured_position(row):
        ends = np.radians([(row[f"ra{end}_deg"], row[f"dec{end}_deg"]) for end in "01"])
        ra_deg, dec_deg = np.degrees(erfa.c2s(erfa.s2c(*ends.T).sum(axis=0))).tolist()
        cells["satellite_right_ascension_deg"] = round(ra_deg % 360, 7)
        cells["satellite_declination_deg"] = round(dec_deg, 7)
    return cells


def _rounded_err(err: float) -> float:
    return max(round(err, 3), _LEAST_ERR)
