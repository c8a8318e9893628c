"""The Monte Carlo experiment of Hickson 2018, table 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ilmt_streaks.detection.paper import search
from ilmt_streaks.simulation.tracks import add_track, crossing_track

SNRS = tuple(float(snr) for snr in range(2, 11))
FWHMS_PX = (2.0, 3.0, 4.0)
SIDE_PX = 1024
MATCH_FWHM = 3.0
# Under the highest noise peak of nearly every frame: the paper takes the strongest, however weak.
MIN_SNR = 4.3


@dataclass(frozen=True)
class Row:
    snr: float
    fwhm_px: float
    trials: int
    success_rate: float
    mag_error: float | None
    """The rms of -2.5 log10(measured / true flux) over the successes."""


def run_row(snr: float, fwhm_px: float, trials: int, seed: int) -> Row:
    """Run one row's trials on a random stream of its own, so that any part can be repeated."""
    rng = np.random.default_rng([seed, round(100 * snr), round(100 * fwhm_px)])
    outcomes = (_trial(rng, snr, fwhm_px) for _ in range(trials))
    errors_mag = [error for error in outcomes if error is not None]
    rms_mag = math.sqrt(np.mean(np.square(errors_mag))) if errors_mag else None
    return Row(snr, fwhm_px, trials, len(errors_mag) / trials, rms_mag)


def _trial(rng: np.random.Generator, snr: float, fwhm_px: float) -> float | None:
    """Return the magnitude error, if the strongest detection stays on the track from end to end."""
    image = rng.standard_normal((SIDE_PX, SIDE_PX), dtype=np.float32)
    track = crossing_track(rng, image.shape, snr, fwhm_px)
    flux = add_track(image, track, noise=1)
    found = search(image, fwhm_px=fwhm_px, min_snr=MIN_SNR, max_tracks=1)
    if not found or track.distance_px(found[0]) > MATCH_FWHM * fwhm_px:
        return None
    return -2.5 * math.log10(found[0].flux / flux)


def save_montecarlo(rows: Sequence[Row], path: Path) -> None:
    """Draw the paper's figure as a PNG: completeness and magnitude error against S/N."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for fwhm_px in sorted({row.fwhm_px for row in rows}):
        own = [row for row in rows if row.fwhm_px == fwhm_px]
        snrs = [row.snr for row in own]
        left.plot(snrs, [row.success_rate for row in own], "o-", label=f"FWHM {fwhm_px:g} px")
        right.plot(snrs, [row.mag_error or float("nan") for row in own], "o-")
    left.set(xlabel="S/N", ylabel="completeness", ylim=(0, 1.03))
    right.set(xlabel="S/N", ylabel="rms magnitude error", ylim=(0, None))
    left.legend()
    figure.suptitle(f"Simulated tracks in white noise, {rows[0].trials} trials a point")
    figure.savefig(path, dpi=90)
