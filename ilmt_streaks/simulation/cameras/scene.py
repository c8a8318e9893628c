"""One frame of a made-up camera, or of the ILMT, with its tracks and its artefacts by kind."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.simulation import faults
from ilmt_streaks.simulation.artefacts import add_artefacts
from ilmt_streaks.simulation.cameras import optics, sensor, stray_light
from ilmt_streaks.simulation.cameras.canvas import Canvas
from ilmt_streaks.simulation.cameras.tracks import column_tracks, random_tracks
from ilmt_streaks.simulation.nights import Patch
from ilmt_streaks.simulation.sky import NOISE_ADU, SATURATION_ADU, SKY_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import Track, add_track, crossing_track

# Each is drawn in this share of a faulty camera's frames.
ARTEFACTS: Mapping[Callable[[Canvas], None], float] = {
    optics.add_galaxies: 0.7,
    optics.add_nebula: 0.12,
    stray_light.add_fringes: 0.15,
    stray_light.add_pickup: 0.07,
    stray_light.add_striation: 0.07,
    stray_light.add_rings: 0.2,
    stray_light.add_shadow: 0.25,
    stray_light.add_dark_line: 0.04,
    stray_light.add_uneven_sky: 0.3,
    sensor.add_bad_columns: 0.5,
    sensor.add_border: 0.25,
    sensor.add_banding: 0.3,
    sensor.add_amplifiers: 0.2,
    sensor.add_smear: 0.1,
    sensor.add_cosmic_rays: 0.4,
    sensor.add_crack: 0.1,
    sensor.add_hot_pixels: 0.4,
}


@dataclass(frozen=True, eq=False)
class Scene:
    """An image, and the truth about it."""

    image: Image
    fwhm_px: float
    """The width of the stars that the detector is to assume."""
    tracks: list[Track]
    layers: Mapping[LineKind, Image] = field(default_factory=dict)
    """The light of each kind of artefact, where that is known."""
    reference: Image | None = None


def camera_scene(rng: np.random.Generator) -> Scene:
    """Return a frame of a random camera, some 150 stars' widths on a side."""
    fwhm_px = float(np.exp(rng.uniform(np.log(1.7), np.log(8))))
    rows, columns = (rng.uniform(110, 200, 2) * min(max(fwhm_px, 2.5), 5.5)).astype(int).tolist()
    canvas = Canvas(rng, (rows, columns), fwhm_px, NOISE_ADU)
    saturation = SKY_ADU + NOISE_ADU * canvas.between(40, 8000)
    faultiness = 1.0 if canvas.chance(0.5) else 0.25
    optics.add_stars(canvas, saturation, faultiness)
    for draw, share in ARTEFACTS.items():
        if canvas.chance(share * faultiness):
            draw(canvas)
    light = np.sum(list(canvas.layers.values()), axis=0)
    tracks = draw_tracks(light, random_tracks(canvas), NOISE_ADU)
    image = _read_out(canvas, light, saturation)
    return Scene(image, fwhm_px * canvas.between(0.9, 1.25), tracks, dict(canvas.layers))


def axis_scene(rng: np.random.Generator) -> Scene:
    """Return a narrow frame in which tracks and defects run along the columns, and look alike."""
    fwhm_px = float(np.exp(rng.uniform(np.log(2), np.log(8))))
    rows, columns = round(rng.uniform(60, 220) * fwhm_px), round(60 * fwhm_px)
    canvas = Canvas(rng, (rows, columns), fwhm_px, NOISE_ADU)
    optics.add_stars(canvas, SATURATION_ADU[0], 0)
    sensor.add_bad_columns(canvas)
    light = np.sum(list(canvas.layers.values()), axis=0)
    tracks = draw_tracks(light, column_tracks(canvas), NOISE_ADU)
    image = SKY_ADU + light + NOISE_ADU * rng.standard_normal(light.shape, np.float32)
    return Scene(image, fwhm_px * canvas.between(0.95, 1.15), tracks, dict(canvas.layers))


def ilmt_scene(rng: np.random.Generator) -> Scene:
    """Return part of an ILMT frame, with long faint tracks. Some have another night's frame too."""
    seed, reference = int(rng.integers(2**32)), None
    stars_per_mpx = float(np.exp(rng.uniform(np.log(150), np.log(1500))))
    if rng.random() < 0.25:
        patch = Patch((1200, 1200), seed=seed, stars_per_mpx=3 * stars_per_mpx)
        fwhm_px = patch.night(0).fwhm_px
        image, reference = (patch.image(patch.night(number)) for number in (0, 3))
    else:
        fwhm_px, side = rng.uniform(5, 9), int(rng.integers(1500, 2500))
        image = simulate_sky((side, side), seed=seed, fwhm_px=fwhm_px, stars_per_mpx=stars_per_mpx)
    canvas = Canvas(rng, (len(image), image.shape[1]), fwhm_px, NOISE_ADU)
    faint = [crossing_track(rng, image.shape, canvas.between(8, 18), fwhm_px) for _ in range(7)]
    faint = [replace(track, moffat_beta=3.0) if canvas.chance(0.5) else track for track in faint]
    tracks = draw_tracks(image, faint + random_tracks(canvas)[:8], NOISE_ADU)
    if reference is None and canvas.chance(0.6):
        add_artefacts(image, rng, fwhm_px, NOISE_ADU, raw=canvas.chance(0.5))
    return Scene(image, fwhm_px * canvas.between(1, 1.15), tracks, reference=reference)


def draw_tracks(image: Image, tracks: list[Track], noise: float) -> list[Track]:
    """Add the tracks to an image in place, and return those that touch it."""
    drawn = []
    for track in tracks:
        with contextlib.suppress(ValueError):
            add_track(image, track, noise)
            drawn.append(track)
    return drawn


def _read_out(canvas: Canvas, light: Image, saturation: float) -> Image:
    """Add the sky and the noise, and spoil the frame as cameras and their pipelines do."""
    rng = canvas.rng
    variance = 1 + np.maximum(light, 0) / np.float32(NOISE_ADU * canvas.between(5, 200))
    image = (
        SKY_ADU
        + light
        + NOISE_ADU * np.sqrt(variance) * rng.standard_normal(light.shape, np.float32)
    )
    if canvas.chance(0.5):
        before = np.minimum(image, saturation)
        faults.bleed(image if canvas.chance(0.5) else image.T, saturation)
        canvas.layers[LineKind.AXIS] += np.minimum(image, saturation) - before
    image = np.minimum(image, np.float32(saturation))
    if canvas.chance(0.15):  # It was resampled or debayered.
        image = blur(image, canvas.between(0.4, max(canvas.fwhm_px / 4, 0.5)))
    if canvas.chance(0.1):  # Its counts are coarse.
        step = np.float32(NOISE_ADU * canvas.between(0.3, 1.5))
        image = np.rint(image / step) * step
    if canvas.chance(0.1):  # It was turned and padded.
        across = canvas.across(rng.uniform(0, 2 * np.pi))
        image[across > np.quantile(across[::9, ::9], rng.uniform(0.7, 0.97))] = rng.choice(
            [0, np.nan]
        )
    return np.asarray(image, np.float32)
