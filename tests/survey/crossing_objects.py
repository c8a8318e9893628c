"""Frames that objects of known magnitude cross, to test limits against what is found and missed."""

import math

import numpy as np

from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import FWHM_PX, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.simulation.truth import FIRST_START, SPACING, ilmt_optics

ZERO_POINT = 28.0
SETTINGS = PipelineSettings(photometry={"zero_points": {"r": ZERO_POINT}})
PX_PER_S = math.degrees(7.452 / 800) * 3600 / 0.327  # of a circular orbit, overhead at 800 km


def search_with_objects(path, seed, side_px, magnitudes):
    """Return the result of a frame that these objects cross, and whether each was found."""
    rng = np.random.default_rng(seed)
    image = simulate_sky((side_px, side_px), seed=seed, faults=False)
    tracks = []
    for number, magnitude in enumerate(magnitudes):
        middle = side_px * (number + 1) / (len(magnitudes) + 1)
        rise = side_px * rng.uniform(0.04, 0.1) * rng.choice([-1, 1])
        ends = (-0.5, middle - rise, side_px - 0.5, middle + rise)
        track = ilmt_optics(FWHM_PX).image_of(Track(*ends, 1.0, FWHM_PX), 800)
        light = np.zeros_like(image)
        add_track(light, track, 1.0)
        counts = 10 ** (0.4 * (ZERO_POINT - magnitude)) * track.length_px / PX_PER_S
        image += light * (counts / light.sum())
        tracks.append(track)
    write_frame(path, image, strip_cards(FIRST_START + seed * SPACING, image.shape))
    result = process_frame(path, SETTINGS)
    found = [
        any(track.distance_px(each) < 3 * FWHM_PX for each in result.detections) for track in tracks
    ]
    return result, found
