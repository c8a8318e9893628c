"""Tracks among simulated stars, and how they look in a PNG."""

import io

import numpy as np
import PIL.Image

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import Track, add_track

PLAIN = 64  # as a `contrast`: a quarter of the way from black to white


def detection_of(track):
    ends = {name: getattr(track, name) for name in ("x0", "y0", "x1", "y1", "bow_px")}
    figures = {"snr": track.snr, "fwhm_px": track.fwhm_px, "flux": 1.0, "flux_err": 1.0}
    return Detection(**ends, **figures, end0="edge", end1="edge")


def slanting_track(rng, size, snr, **shape):
    y0, y1 = rng.uniform(0.1, 0.4, 2) * size + (0, size / 2)
    return Track(0, y0, size - 1, y1, snr, FWHM_PX, **shape)


def scene(seed, *, size=512, snr=12, drawn=True, **shape):
    """The sky with a slanting track from side to side, and a detection that fits it."""
    image = simulate_sky((size, size), seed=seed)
    track = slanting_track(np.random.default_rng(seed), size, snr, **shape)
    if drawn:
        add_track(image, track, NOISE_ADU)
    return image, detection_of(track)


def decoded(png, mode="L"):
    return np.asarray(PIL.Image.open(io.BytesIO(png)).convert(mode), float)


def contrast(png):
    """How far the middle rows stand above the brightest row that is clear of them, 0 to 255."""
    rows = decoded(png).mean(axis=1)
    distance = np.abs(np.arange(len(rows)) / (len(rows) - 1) - 0.5)
    return rows[distance < 0.01].mean() - rows[distance > 0.08].max()
