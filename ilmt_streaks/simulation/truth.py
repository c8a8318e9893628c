"""Simulated ILMT frames on disk, each with its truth beside it."""

import json
import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from ilmt_streaks.detection.prepare.star_shape import StarShape
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.simulation.files import Cards, write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.sources import MOFFAT_BETA
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import Optics, Track, add_track, crossing_track
from ilmt_streaks.sky.heights.view import REENTRY_KM

FIRST_START = datetime(2022, 10, 28, 13, 5, tzinfo=UTC)  # the end of dusk at the ILMT
SPACING = timedelta(minutes=5)  # so far apart that no two frames share a seam


def write_simulated_frame(
    folder: Path,
    number: int,
    *,
    seed: int,
    side_px: int,
    fwhm_px: float,
    snrs: Sequence[float],
    ranges_km: Sequence[float] = (),
) -> Path:
    """Write frame `number` of a night, crossed by one track for each of `snrs`.

    The first tracks are at `ranges_km`; the others are too far to be out of focus.
    """
    rng = np.random.default_rng([seed, number])
    shape = (side_px, side_px)
    image = simulate_sky(shape, seed=int(rng.integers(2**32)), fwhm_px=fwhm_px)
    tracks = [crossing_track(rng, shape, snr, fwhm_px) for snr in snrs]
    path = folder / f"{FIRST_START:%Y%m%d}-{number:04d}.fits"
    cards = strip_cards(FIRST_START + number * SPACING, shape)
    write_with_truth(path, image, cards, fwhm_px, tracks, ranges_km)
    return path


def write_with_truth(
    path: Path,
    image: Image,
    cards: Cards,
    fwhm_px: float,
    tracks: Sequence[Track],
    ranges_km: Sequence[float] = (),
) -> None:
    """Draw the tracks into `image`, and write it."""
    pairs = zip(tracks, chain(ranges_km, repeat(None)), strict=False)
    drawn = [_draw(image, track, range_km) for track, range_km in pairs]
    write_frame(path, image, cards)
    truth = {"simulated": True, "fwhm_px": fwhm_px, "noise": NOISE_ADU, "tracks": drawn}
    truth_path(path).write_text(json.dumps(truth, indent=2) + "\n")


def truth_path(frame: Path) -> Path:
    return frame.with_suffix(".truth.json")


def ilmt_optics(fwhm_px: float) -> Optics:
    """Return the ILMT's optics, with the stars of the simulated sky."""
    ilmt = IlmtSettings()
    return Optics(
        aperture_m=ilmt.aperture_m,
        pixel_scale_arcsec=ilmt.pixel_scale_arcsec,
        obstruction=ilmt.obstruction,
        stars=StarShape.circular(fwhm_px, MOFFAT_BETA),
    )


def _draw(image: Image, track: Track, range_km: float | None) -> dict[str, Any]:
    track = ilmt_optics(track.fwhm_px).image_of(track, range_km or math.inf)
    flux = add_track(image, track, NOISE_ADU)
    line = Line(track.x0, track.y0, track.x1, track.y1, track.fwhm_px)
    inside = line.part(*line.span(image.shape))
    (x0, y0), (x1, y1) = sorted([(inside.x0, inside.y0), (inside.x1, inside.y1)])
    truth = {"x0": x0, "y0": y0, "x1": x1, "y1": y1, "snr": track.snr, "fwhm_px": track.fwhm_px}
    truth = {name: round(value, 3) + 0.0 for name, value in (truth | {"flux": flux}).items()}
    kind = "meteor" if range_km and range_km < REENTRY_KM else "orbital"
    return {**truth, "kind": kind, "range_km": range_km}
