"""Tracks of every length, width, light curve, bow and wobble."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.simulation.cameras.canvas import Canvas
from ilmt_streaks.simulation.tracks import Track, track_through


def random_tracks(canvas: Canvas) -> list[Track]:
    """Return a few tracks, of which some may fly side by side. Each touches the frame."""
    tracks: list[Track] = []
    for _ in range(canvas.rng.integers(17)):
        tracks.append(track := _random_track(canvas))
        if canvas.chance(0.05):
            tracks += _companions(canvas, track)
    return [track for track in tracks if _length_inside_px(canvas, track) > 5 * track.fwhm_px]


def column_tracks(canvas: Canvas) -> list[Track]:
    """Return three tracks that follow a column, exactly or very nearly."""
    rng, (rows, columns), tracks = canvas.rng, canvas.shape, []
    for lane in range(3):
        x = columns * (lane + rng.uniform(0.15, 0.85)) / 3
        first, last = rng.uniform([-0.6, 0.6], [0.3, 1.6]) * rows
        drift_px = canvas.fwhm_px * canvas.between(0.05, 4) * canvas.chance(0.5)
        fwhm_px = canvas.fwhm_px * canvas.between(0.85, 1.2)
        track = Track(x, first, x + drift_px, last, canvas.between(18, 5000), fwhm_px)
        tracks.append(
            replace(track, moffat_beta=canvas.between(2.2, 8) if canvas.chance(0.5) else None)
        )
    return tracks


def _random_track(canvas: Canvas) -> Track:
    rng, star_px = canvas.rng, canvas.fwhm_px
    fwhm_px = star_px * (
        canvas.between(0.8, 1.25) if canvas.chance(0.85) else canvas.between(0.65, 2)
    )
    defocus_px = star_px * canvas.between(1.2, 10) * canvas.chance(0.2)
    width_px = max(fwhm_px, 0.85 * defocus_px)
    crosses = canvas.chance(0.45)
    longest_px = max(*canvas.shape, 8 * width_px)
    length_px = 3 * longest_px if crosses else canvas.between(5.5 * width_px, longest_px)
    angle_deg = rng.uniform(0, 180)
    if canvas.chance(0.16):
        angle_deg = 90 * rng.integers(2) + rng.normal(0, canvas.between(0.003, 2))
    snr = canvas.between(9, 25) if canvas.chance(0.45) else canvas.between(18, 300)
    if canvas.chance(0.08):
        snr = canvas.between(200, 50_000)
    track = track_through(*canvas.place(), angle_deg, length_px, snr, fwhm_px)
    if crosses:
        line = Line(track.x0, track.y0, track.x1, track.y1, fwhm_px)
        low, high = line.span(canvas.shape)
        line = line.part(low - 3 * width_px, high + 3 * width_px)
        track = replace(track, x0=line.x0, y0=line.y0, x1=line.x1, y1=line.y1)
    track = replace(
        track,
        defocus_px=defocus_px,
        obstruction=rng.uniform(0, 0.5),
        moffat_beta=canvas.between(2.2, 8) if canvas.chance(0.6) else None,
    )
    if canvas.chance(0.12):
        track = replace(
            track, bow_px=rng.choice([-1, 1]) * canvas.between(0.002, 0.06) * track.length_px
        )
    if canvas.chance(0.08):
        count = round(track.length_px) + 2
        wobble = canvas.ripples(count, canvas.between(1.5, 15) * star_px)
        track = replace(track, wobble_px=tuple(wobble * star_px * canvas.between(0.1, 0.9)))
    is_short = track.length_px < 40 * width_px
    if canvas.chance(0.6 if is_short else 0.4):
        track = replace(track, light_curve=_light_curve(canvas, track.length_px, width_px))
    return track


def _light_curve(canvas: Canvas, length_px: float, width_px: float) -> Callable[[Vector], Vector]:
    """Return the brightness by the share of the length, for a meteor or a tumbling object."""
    rng = canvas.rng
    shares = np.linspace(0, 1, round(length_px) + 2)
    widths = length_px / width_px
    phase = shares * canvas.between(2, max(widths / 3, 3)) + rng.random()
    kind = rng.choice(
        ["meteor", "ramp", "swelling", "blinking", "flashes"], p=[0.4, 0.12, 0.15, 0.13, 0.2]
    )
    if kind == "meteor" or widths < 25:
        light: Vector = shares ** canvas.between(0.2, 2.5) * (1 - shares) ** canvas.between(
            0.1, 1.5
        )
        light *= np.exp(
            rng.uniform(0, 0.4) * canvas.ripples(len(shares), width_px * canvas.between(0.4, 3))
        )
        if canvas.chance(0.25):  # It flares.
            flare = np.exp(
                -0.5 * ((shares - rng.uniform(0.4, 0.95)) * widths / canvas.between(0.5, 3)) ** 2
            )
            light += canvas.between(0.5, 6) * light.max() * flare
    elif kind == "ramp":
        light = np.asarray(canvas.between(1, 6) ** shares, float)
    elif kind == "swelling":
        light = np.exp(rng.uniform(0.2, 1.5) * np.sin(math.tau * phase))
    elif kind == "blinking":
        is_lit = phase % 1 < rng.uniform(0.2, 0.8)
        light = is_lit.astype(float) + canvas.between(0.005, 0.3)
    else:
        count = canvas.between(5, widths / 4.5)
        apart_fwhm = ((shares * count + rng.random()) % 1 - 0.5) * widths / count
        light = 0.5 ** (4 * apart_fwhm**2) + canvas.between(0.002, 0.3) * canvas.chance(0.5)
    light = light[:: rng.choice([-1, 1])] + 1e-6
    return lambda share: np.interp(share, shares, light)


def _companions(canvas: Canvas, track: Track) -> list[Track]:
    """Return tracks beside this one, as of a train of satellites or an aircraft's lamps."""
    line = Line(track.x0, track.y0, track.x1, track.y1, track.fwhm_px)
    gap_px = max(track.fwhm_px, track.defocus_px) * canvas.between(2.6, 10)
    companions = []
    for number in range(1, round(canvas.between(2, 10))):
        moved = line.part(0, line.length_px, gap_px * (number + canvas.rng.normal(0, 0.05)))
        snr = max(track.snr * canvas.between(0.3, 1.5), 10)
        companions.append(
            replace(track, x0=moved.x0, y0=moved.y0, x1=moved.x1, y1=moved.y1, snr=snr)
        )
    return companions


def _length_inside_px(canvas: Canvas, track: Track) -> float:
    line = Line(track.x0, track.y0, track.x1, track.y1, track.fwhm_px, track.bow_px)
    low, high = line.span(canvas.shape)
    return min(high, line.length_px) - max(low, 0)
