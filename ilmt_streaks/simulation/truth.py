"""Simulated ILMT frames on disk, each with its truth beside it."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import Track, add_track, crossing_track

FIRST_START = datetime(2022, 10, 28, 13, 5, tzinfo=UTC)  # the end of dusk at the ILMT
SPACING = timedelta(minutes=5)  # so far apart that no two frames share a seam


def write_simulated_frame(
    folder: Path, number: int, *, seed: int, side_px: int, fwhm_px: float, snrs: Sequence[float]
) -> Path:
    """Frame `number` of a night, crossed by one track for each of `snrs`."""
    rng = np.random.default_rng([seed, number])
    shape = (side_px, side_px)
    image = simulate_sky(shape, seed=int(rng.integers(2**32)), fwhm_px=fwhm_px)
    tracks = [_draw(image, crossing_track(rng, shape, snr, fwhm_px)) for snr in snrs]
    path = folder / f"{FIRST_START:%Y%m%d}-{number:04d}.fits"
    write_frame(path, image, strip_cards(FIRST_START + number * SPACING, shape))
    truth = {"simulated": True, "fwhm_px": fwhm_px, "noise": NOISE_ADU, "tracks": tracks}
    truth_path(path).write_text(json.dumps(truth, indent=2) + "\n")
    return path


def truth_path(frame: Path) -> Path:
    return frame.with_suffix(".truth.json")


def _draw(image: Image, track: Track) -> dict[str, float]:
    flux = add_track(image, track, NOISE_ADU)
    line = Line(track.x0, track.y0, track.x1, track.y1, track.fwhm_px)
    inside = line.part(*line.span(image.shape))
    (x0, y0), (x1, y1) = sorted([(inside.x0, inside.y0), (inside.x1, inside.y1)])
    truth = {"x0": x0, "y0": y0, "x1": x1, "y1": y1, "snr": track.snr, "fwhm_px": track.fwhm_px}
    return {name: round(value, 3) + 0.0 for name, value in (truth | {"flux": flux}).items()}
