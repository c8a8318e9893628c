"""A season's passes, stored as the daemon would store them, and the truth for their report."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.store.queue.results import passage_values
from tests.sky.passes import COLUMN_DEG, ROW_S
from tests.survey import archive, season

SETTINGS = PipelineSettings(photometry={"zero_points": {"r": season.ZERO_POINT}})
THRESHOLD_SNR = 7.0
FOUND_SHARE = 0.85  # of the tracks above the threshold, however bright


def identified(each, *, catalogued):
    """Return a pass's stored fields, with or without its object in the catalogue."""
    if catalogued:
        return identify_passage(each.passage, each.frame, SETTINGS, Catalogue([each.record]))
    found = identify_passage(each.passage, each.frame, SETTINGS, None)
    return replace(found, correlation="uncorrelated", correlation_reason=None)


def store_season(connection, longitude_deg, passages, rng, clear_share=0.7, strip_s=3600):
    """Store the clear nights as strips, with the passages that are found and injected tracks."""
    passages = [each for each in passages if _is_found(each.snr, rng) and each.utc_earliest]
    rows = [passage_values(each, each.utc_earliest, longitude_deg) for each in passages]
    rows.sort(key=lambda row: row["observed_utc"])
    times_s = np.array([row["observed_utc"].timestamp() for row in rows])
    field = {"exposure_s": 4096 * ROW_S, "width_deg": 4096 * COLUMN_DEG}
    field |= {"longitude_deg": longitude_deg, "pixel_scale_arcsec": 3600 * COLUMN_DEG}
    for dusk_jd, dawn_jd in season.dark_spans(longitude_deg):
        if rng.random() > clear_share:
            continue
        dusk, count = season.utc(dusk_jd), round((dawn_jd - dusk_jd) * 86400 / strip_s)
        length_s = (dawn_jd - dusk_jd) * 86400 / count
        night = (dusk + timedelta(hours=longitude_deg / 15 - 12)).date()
        strips = archive.add_night(connection, night, count, length_s, first=dusk, **field)
        strip = (times_s - dusk.timestamp()) // length_s
        seen = np.flatnonzero((strip >= 0) & (strip < count))
        archive.add_detections(connection, [(strips[int(strip[i])], rows[i]) for i in seen])
        snrs = (THRESHOLD_SNR * np.exp(rng.uniform(np.log(0.7), np.log(20), 80))).tolist()
        measured = [snr + rng.normal() for snr in snrs]
        outcomes = [each if _is_found(each, rng) else None for each in measured]
        archive.add_injections(connection, {strips[0][0]: list(zip(snrs, outcomes, strict=True))})


def _is_found(snr, rng):
    return snr > THRESHOLD_SNR and rng.random() < FOUND_SHARE


def true_values(objects, rng):
    """Return the objects' values by the name of the report's bins; heights at many moments."""
    return {
        "by_height": np.array([season.heights_km(each, rng) for each in objects]),
        "by_inclination": np.array([[each.inclination_deg] for each in objects]),
        "by_size": np.array([[each.size_m] for each in objects]),
    }


def true_count(values, row):
    """Return the mean number of the objects that are in a bin of the report."""
    return float(np.sum(np.mean((row["from"] <= values) & (values < row["to"]), axis=1)))
