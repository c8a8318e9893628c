"""Subtract what other frames show of the same sky."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import cv2
import numpy as np

from ilmt_streaks.detection.clean import background
from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.clean.seeing import stellar_fwhm_px
from ilmt_streaks.detection.clean.sources import find_sources, white_noise
from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, local_mean
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.reference import combine
from ilmt_streaks.reference.register import SkyImage, Warp, align, lattice, resample
from ilmt_streaks.reference.subtract import Model, fit_model

MAX_EXTRA_VARIANCE = 25.0  # of the sky's; a pixel with more would add under 4% of a clear one's say
GAP_FWHM = 12  # wider than the mask that a track of S/N 10,000 leaves in a reference
LEVEL_SIGMA = 12.0  # a bloom is some 20 wide
LEVEL_NOISE = 0.5  # of a pixel's: a track that is too faint to be left out lifts the level less


@dataclass(frozen=True, eq=False)
class Reference:
    """Another view of the sky: one frame, or the mean of several."""

    name: str
    image: SkyImage
    frames: int = 1
    hint: Callable[[Vector], Vector] | None = None
    """Roughly where pixels (n, 2) of the searched image lie in `image`."""


class Difference(NamedTuple):
    image: CleanImage
    frames: int
    """How many other frames were in what was subtracted."""
    warnings: tuple[str, ...]


def references_in(given: Any) -> Iterator[Reference]:
    """A caller's image or list of images, prepared one at a time. Raises `ValueError`."""
    if given is None:
        return
    listed = isinstance(given, list | tuple) and not (given and np.ndim(given[0]) < 2)
    for number, each in enumerate(given if listed else [given], 1):
        try:
            yield Reference(f"reference {number}", sky_image(as_image(each))[0])
        except ValueError as error:
            raise ValueError(f"reference {number}: {error}") from None


def sky_image(pixels: Image, fwhm_px: float | None = None) -> tuple[SkyImage, Raster]:
    """Binned and less its background, as a reference is kept. Without stars it has no weight."""
    fwhm_px, noise = fwhm_px or stellar_fwhm_px(pixels), pixel_noise(pixels)
    raster = background.binned(pixels, fwhm_px or 1)
    if not (fwhm_px and noise):
        return SkyImage(raster.values * 0, raster.weight * 0, 1), raster
    background.subtract_plainly(raster, fwhm_px / raster.binning, noise / raster.binning)
    return combine.without_pits(_sky_image(raster, fwhm_px, noise)), raster


def subtract_references(
    image: CleanImage, pixels: Image, references: Iterable[Reference]
) -> Difference:
    """`image` is that of `pixels`. If no reference serves, it stays as it is."""
    rest = iter(references)
    if (head := next(rest, None)) is None:
        return Difference(image, 0, ())
    # Levelled afresh, as the references were: among many stars, finer rules find false steps.
    raster = background.binned(pixels, image.fwhm_px)
    width_px, noise = image.fwhm_px / raster.binning, image.pixel_noise / raster.binning
    lines = background.subtract_plainly(raster, width_px, noise)
    frame = _sky_image(raster, image.fwhm_px, image.pixel_noise)
    used: list[tuple[str, int]] = []
    warnings: list[str] = []

    def matched() -> Iterator[tuple[SkyImage, Image]]:
        first = None
        for reference in chain([head], rest):
            result = _matched(frame, raster, reference)
            if isinstance(result, str):
                warnings.append(f"{reference.name} was not subtracted: {result}")
                continue
            used.append((reference.name, reference.frames))
            doubt = np.square(combine.FRAME_ERROR * blur(frame.values, frame.sigma_px))
            yield combine.levelled(result, first) if first else result, doubt
            first = first or result

    if (mean := combine.mean(matched())) and (model := fit_model(frame, mean)):
        frames = sum(count for _, count in used)
        return Difference(
            _without(replace(image, raster=raster), model, lines), frames, tuple(warnings)
        )
    warnings += [f"{name} was not subtracted: it does not fit the stars" for name, _ in used]
    return Difference(image, 0, tuple(warnings))


def subtracted_model(image: CleanImage) -> Raster | None:
    """What the references took from the image."""
    return None if image.subtracted is None else replace(image.raster, values=image.subtracted)


def _sky_image(raster: Raster, fwhm_px: float, noise: float) -> SkyImage:
    weight = raster.weight * np.float32((raster.binning / noise) ** 2)
    return SkyImage(raster.values, weight, fwhm_px / raster.binning)


def _matched(frame: SkyImage, raster: Raster, reference: Reference) -> SkyImage | str:
    """The reference on the frame's pixels and in its units, or why it cannot be."""
    hint = None
    if reference.hint:
        points = lattice(raster.shape)
        hint = Warp.through(frame.values.shape, raster.index(points), reference.hint(points))
    if (warp := align(frame, reference.image, hint)) is None:
        return "its stars do not match the frame's"
    other = resample(reference.image, warp)
    if (ratio := combine.flux_ratio(frame, other)) is None:
        return "it shares too few stars with the frame"
    other = combine.without_stripes(other.scaled(ratio), frame, warp)
    if reference.frames == 1 and combine.is_copy(frame, other):
        return "it is a copy of the frame"
    return combine.without(other, combine.transients(other, frame))


def _without(image: CleanImage, model: Model, lines: Sequence[Image]) -> CleanImage:
    """`lines` went with the levels of rows and columns, and come back: one may be a track."""
    old, sigma_px = image.raster, image.sigma_px
    noise = image.pixel_noise / old.binning
    subtracted = model.values + _background_miss(old, model, sigma_px, noise)
    weight = old.weight * (model.variance < MAX_EXTRA_VARIANCE * noise**2)
    weight *= ~_narrow_gaps(model.covered, image.fwhm_px / old.binning)
    raster = replace(old, values=old.values - subtracted + lines[0] + lines[1], weight=weight)
    quiet = (weight > 0) & (model.variance < noise**2 + np.median(model.variance[::8, ::8]))
    background.subtract(raster, quiet, image.fwhm_px / old.binning, noise)
    sources = find_sources(raster, sigma_px, white_noise(raster, sigma_px, noise, model.variance))
    return replace(
        image,
        raster=raster,
        noise=sources.noise,
        source_free=sources.free,
        subtracted=subtracted,
        extra_variance=model.variance,
    )


def _background_miss(raster: Raster, model: Model, sigma_px: float, noise: float) -> Image:
    """Halos had misled the backgrounds of the two sides, each in its own way."""
    miss, scale_px = raster.values - model.values, LEVEL_SIGMA * sigma_px
    trust = np.asarray(raster.weight * model.covered / (1 + model.variance / noise**2), np.float32)
    limit = 20 * noise
    level = local_mean(np.clip(miss, -limit, limit) * trust, trust, scale_px)
    # The nearer a place is to that level, the more it counts: tracks and stars drop out.
    trust /= 1 + np.square(np.square(blur((miss - level) * trust, sigma_px) / noise))
    level += local_mean((miss - level) * trust, trust, scale_px)
    doubt = np.square(LEVEL_NOISE * noise / combine.nonzero(np.abs(level)).clip(1e-6 * noise))
    return np.asarray(level * np.maximum(1 - doubt, 0) * model.covered, np.float32)


def _narrow_gaps(covered: Mask, fwhm_px: float) -> Mask:
    """The stars that are left in one would pass for a track, beside sky that has none."""
    square = np.ones((2 * round(GAP_FWHM * fwhm_px / 2) + 1,) * 2, np.uint8)
    return np.asarray(cv2.morphologyEx(covered.view(np.uint8), cv2.MORPH_CLOSE, square) > covered)
