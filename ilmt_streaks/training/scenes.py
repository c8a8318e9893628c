"""Examples from simulated frames, and from made tracks in real ones."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.detector import DEFAULT_FWHM_PX
from ilmt_streaks.detection.prepare.pixels import without_colour_pattern
from ilmt_streaks.detection.prepare.seeing import stellar_fwhm_px
from ilmt_streaks.frames.frame import Frame
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.noise import white_noise
from ilmt_streaks.simulation.cameras.canvas import Canvas
from ilmt_streaks.simulation.cameras.scene import (
    Scene,
    axis_scene,
    camera_scene,
    draw_tracks,
    ilmt_scene,
)
from ilmt_streaks.simulation.cameras.tracks import random_tracks
from ilmt_streaks.simulation.tracks import Track
from ilmt_streaks.training.examples import ARTEFACT, UNVETTED, Examples, Truth, examples_in
from ilmt_streaks.training.real_frames import RealFrame

SCENES = (ilmt_scene, *[camera_scene] * 8, axis_scene)  # in turn
MIDDLE_ROWS = 2560
CROP_FWHM = (130, 260)  # the range of a crop's sides, in the stars' widths


def simulated_examples(number: int) -> Examples | None:
    """Return the examples of one simulated scene. The same number gives the same scene."""
    rng = np.random.default_rng([0, number])
    scene = SCENES[number % len(SCENES)](rng)
    return examples_in(scene, Truth(), rng)


def real_examples(frame: RealFrame, crops: int) -> list[Examples]:
    """Return the examples of so many random crops of a real frame, each with made tracks."""
    rng, found = np.random.default_rng([1, frame.seed]), []
    with frame.opened() as opened:
        # Without made tracks, the middle of the frame shows its artefacts at their full length.
        pixels, first_row = _middle(opened)
        fwhm_px = frame.settings.detection.fwhm_px or stellar_fwhm_px(pixels) or DEFAULT_FWHM_PX
        found.append(examples_in(*_scene(frame, pixels, fwhm_px, (0, first_row), []), rng))
        for _ in range(crops):
            rows = _random_range(rng, opened.image.shape[0], fwhm_px)
            columns = _random_range(rng, opened.image.shape[1], fwhm_px)
            image = as_image(opened.rows(rows.start, rows.stop)[:, columns])
            image, made = _with_made_tracks(image, fwhm_px, rng)
            scene, truth = _scene(frame, image, fwhm_px, (columns.start, rows.start), made)
            found.append(examples_in(scene, truth, rng))
    return [examples for examples in found if examples]


def _random_range(rng: np.random.Generator, side_px: int, fwhm_px: float) -> slice:
    """Return part of a side. It often reaches the border, where a camera has its faults."""
    size = min(math.ceil(rng.uniform(*CROP_FWHM) * fwhm_px), side_px)
    start = int(np.clip(rng.integers(-size // 2, side_px - size // 2), 0, side_px - size))
    return slice(start, start + size)


def _middle(frame: Frame) -> tuple[Image, int]:
    """Return the middle rows of a frame, and the number of the first."""
    rows = frame.image.shape[0]
    start = max(rows - MIDDLE_ROWS, 0) // 2
    pixels = as_image(frame.rows(start, min(start + MIDDLE_ROWS, rows)))
    return without_colour_pattern(pixels), start


def _with_made_tracks(
    pixels: Image, fwhm_px: float, rng: np.random.Generator
) -> tuple[Image, list[Track]]:
    image = without_colour_pattern(pixels).copy()
    canvas = Canvas(rng, (len(image), image.shape[1]), fwhm_px, white_noise(image, fwhm_px))
    highest = np.fmax.reduce(image, axis=None)
    made = draw_tracks(image, random_tracks(canvas), canvas.noise)
    if canvas.chance(0.5):  # The camera may saturate where its brightest star does.
        np.minimum(image, highest, out=image)
    return image, made


def _scene(
    frame: RealFrame, image: Image, fwhm_px: float, origin: tuple[int, int], made: list[Track]
) -> tuple[Scene, Truth]:
    """Return part of a frame, whose first pixel is at `origin`, with what is known of its lines."""
    labels = frame.labels
    others = ARTEFACT if labels.complete else UNVETTED
    truth = Truth(_moved(labels.doubtful, origin), _moved(labels.artefacts, origin), others)
    return Scene(image, fwhm_px, made + _moved(labels.tracks, origin)), truth


def _moved(tracks: Sequence[Track], origin: tuple[int, int]) -> list[Track]:
    x, y = origin
    return [replace(t, x0=t.x0 - x, y0=t.y0 - y, x1=t.x1 - x, y1=t.y1 - y) for t in tracks]
