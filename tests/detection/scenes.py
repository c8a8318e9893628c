"""Kinds of track and of artefact, each drawn at a random size, seeing, angle and brightness."""

from dataclasses import replace

import numpy as np
from scipy.signal import fftconvolve

from ilmt_streaks.simulation import artefacts
from ilmt_streaks.simulation.sky import NOISE_ADU, SKY_ADU
from ilmt_streaks.simulation.tracks import Track, add_track, track_through
from tests.detection.real_frames import score

SCENES = []


def starry(rng, side, fwhm_px, moffat_beta=None, stars_per_mpx=250):
    """Noise, and stars from half of it up: plainer than the simulator's sky, and quicker."""
    points, count = np.zeros((side, side), np.float32), round(stars_per_mpx * side**2 / 1e6)
    peaks = np.minimum(0.5 * NOISE_ADU * rng.random(count) ** -1.4, 30_000)
    np.add.at(points, tuple(rng.integers(0, side, (2, count))), peaks)
    offsets = np.arange(-round(10 * fwhm_px), round(10 * fwhm_px) + 1)
    squared = (offsets**2 + offsets[:, None] ** 2) * 4 / fwhm_px**2
    beta = moffat_beta
    star = (1 + (2 ** (1 / beta) - 1) * squared) ** -beta if beta else 0.5**squared
    sky = rng.normal(SKY_ADU, NOISE_ADU, points.shape)
    return (fftconvolve(points, star, "same") + sky).astype(np.float32)


def draw(scene, seed):
    """The image, and the tracks that must be found in it."""
    rng = np.random.default_rng(seed)
    side, fwhm_px = int(rng.integers(700, 1000)), rng.uniform(3, 7)
    image = starry(rng, side, fwhm_px)
    return image, scene(image, rng, fwhm_px) or []


def judge(detections, tracks):
    return score(detections, tracks, max((x.fwhm_px for x in tracks), default=0))


def scene(function):
    SCENES.append(function)
    return function


def drawn(image, *tracks):
    for track in tracks:
        add_track(image, track, NOISE_ADU)
    return list(tracks)


def oblique(rng):
    return rng.uniform(12, 78) + 90 * rng.integers(2)


def across(image, angle_deg, snr, fwhm_px, offset_px=0.0):
    middle, turn = len(image) / 2, np.radians(angle_deg)
    x, y = middle - offset_px * np.sin(turn), middle + offset_px * np.cos(turn)
    return track_through(x, y, angle_deg, 1.5 * len(image), snr, fwhm_px)


def on_an_axis(rng, start, stop, place, snr, fwhm_px):
    ends = (start, place, stop, place) if rng.random() < 0.5 else (place, start, place, stop)
    return Track(*ends, snr, fwhm_px)


@scene
def segment_along_an_axis(image, rng, fwhm_px):
    start, stop, place = rng.uniform([-0.2, 0.6, 0.1], [0.2, 0.9, 0.9]) * len(image)
    return drawn(image, on_an_axis(rng, start, stop, place, 10 ** rng.uniform(1.5, 3), fwhm_px))


@scene
def crossing_along_an_axis(image, rng, fwhm_px):
    place, snr = rng.uniform(0.1, 0.9) * len(image), 10 ** rng.uniform(2, 3.5)
    return drawn(image, on_an_axis(rng, -50, len(image) + 50, place, snr, fwhm_px))


@scene
def train(image, rng, fwhm_px):
    angle, snr, gap_px = oblique(rng), rng.uniform(50, 300), rng.uniform(2.7, 4) * fwhm_px
    return drawn(image, *(across(image, angle, snr, fwhm_px, k * gap_px) for k in range(-5, 5)))


@scene
def wide_pair(image, rng, fwhm_px):
    angle, snr, width_px = oblique(rng), 10 ** rng.uniform(2, 3.5), rng.uniform(4, 9) * fwhm_px
    return drawn(image, *(across(image, angle, snr, width_px, k * width_px) for k in (-1.4, 1.4)))


@scene
def faint_across_bright(image, rng, fwhm_px):
    """They part by 3.5 to 6 FWHM at the frame's edges."""
    angle, apart = oblique(rng), np.degrees(rng.uniform(7, 12) * fwhm_px / len(image))
    return drawn(
        image, across(image, angle, 3000, fwhm_px), across(image, angle + apart, 18, fwhm_px)
    )


@scene
def flashes(image, rng, fwhm_px):
    track = across(image, oblique(rng), rng.uniform(60, 600), fwhm_px)
    period_px = len(image) / rng.uniform(8, 16)
    return drawn(
        image, replace(track, blink_period_px=period_px, blink_duty=0.5 * fwhm_px / period_px)
    )


@scene
def short_and_varying(image, rng, fwhm_px):
    length_px, (x, y) = rng.uniform(20, 40) * fwhm_px, rng.uniform(0.3, 0.7, 2) * len(image)
    track = track_through(x, y, oblique(rng), length_px, rng.uniform(50, 200), fwhm_px)
    return drawn(image, replace(track, light_curve=lambda share: 0.5 + share**2))


@scene
def echo(image, rng, fwhm_px):
    tracks = drawn(image, across(image, oblique(rng), 1e5, fwhm_px, rng.uniform(-100, 100)))
    artefacts.add_crosstalk(image, rng, fwhm_px, NOISE_ADU)
    return tracks


@scene
def tails(image, rng, fwhm_px):
    artefacts.add_tails(image, rng.uniform(0, 360), rng.uniform(0.15, 0.4) * len(image), 0.1)


@scene
def fringes(image, rng, fwhm_px):
    artefacts.add_fringes(image, rng, fwhm_px, NOISE_ADU)


@scene
def amplifiers(image, rng, fwhm_px):
    artefacts.add_amplifiers(image, rng, fwhm_px, NOISE_ADU)


@scene
def vignetting(image, rng, fwhm_px):
    artefacts.vignette(image, rng, fwhm_px, NOISE_ADU)


@scene
def ghosts(image, rng, fwhm_px):
    artefacts.add_ghosts(image, rng, fwhm_px, NOISE_ADU)
