"""The reference passes of the sample folder, drawn into the rows of a strip that they need."""

import json
import math
from datetime import datetime

import numpy as np
from astropy.coordinates import SkyCoord, get_sun
from astropy.time import Time

from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU
from ilmt_streaks.simulation.tracks import Track, add_track

ZERO_POINT = 28.0


def reference_passes(samples):
    return json.loads((samples / "orbits/ilmt_passes_2022-01-22.json").read_text())


def draw_pass(image, reference, first_row, snr):
    """Draw it into an image that begins at `first_row` of its strip, and return its flux."""
    first, second = reference["enters"], reference["leaves"]
    ends = (first["x"], first["y"] - first_row, second["x"], second["y"] - first_row)
    return add_track(image, Track(*ends, snr, FWHM_PX), NOISE_ADU)


def moment(end):
    return datetime.fromisoformat(end["utc"] + "Z")


def errors(passage, reference):
    """The worse end's error in arcsec and in seconds, and whether the window holds."""
    ends = sorted((reference["enters"], reference["leaves"]), key=lambda end: end["x"])
    true = SkyCoord([(end["ra_icrs_deg"], end["dec_icrs_deg"]) for end in ends], unit="deg")
    seen = SkyCoord(
        [(passage.ra0_deg, passage.dec0_deg), (passage.ra1_deg, passage.dec1_deg)], unit="deg"
    )
    late_s = [
        abs(time - moment(end)).total_seconds() if time else math.inf
        for time, end in zip((passage.utc0, passage.utc1), ends, strict=True)
        if time or end["ccd_edge"] != "side"
    ]
    middle = moment(ends[0]) + (moment(ends[1]) - moment(ends[0])) / 2
    held = passage.utc_earliest <= middle <= passage.utc_latest
    return true.separation(seen).arcsec.max(), max(late_s, default=0.0), held


def inclination_deg(catalogue, reference):
    [record] = [each for each in catalogue.records if each.norad_id == reference["norad_id"]]
    return record.inclination_deg


def sphere(reference, flux):
    """The magnitude and diameter of the Lambertian sphere that leaves this flux on this pass."""
    first, second = reference["enters"], reference["leaves"]
    magnitude = ZERO_POINT - 2.5 * math.log10(
        flux / (moment(second) - moment(first)).total_seconds()
    )
    sun = get_sun(Time(first["utc"]))
    position = SkyCoord(first["ra_icrs_deg"], first["dec_icrs_deg"], unit="deg")
    phase = math.pi - position.separation(SkyCoord(sun.ra, sun.dec)).rad
    one_metre = 0.175 * (np.sin(phase) + (math.pi - phase) * np.cos(phase)) / (6 * math.pi)
    ratio = 10 ** (-0.4 * (magnitude + 26.93)) * (1e3 * reference["range_km"]) ** 2
    return magnitude, math.sqrt(ratio / one_metre)


def false_times(passage, reference):
    """List the passage's times that miss the true ones by more than their stated errors."""
    ends = (reference["enters"], reference["leaves"])
    false = []
    for time, err_s in ((passage.utc0, passage.utc0_err_s), (passage.utc1, passage.utc1_err_s)):
        if time and min(abs(time - moment(end)).total_seconds() for end in ends) > 3 * err_s:
            false.append(time)
    middle = moment(ends[0]) + (moment(ends[1]) - moment(ends[0])) / 2
    if passage.utc_earliest and not passage.utc_earliest <= middle <= passage.utc_latest:
        false.append(passage.utc_earliest)
    return false
