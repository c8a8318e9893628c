"""Subtract what other frames show of the same sky."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import cv2
import numpy as np
from scipy.ndimage import median_filter

from ilmt_streaks.detection.clean import background
from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.clean.seeing import stellar_fwhm_px
from ilmt_streaks.detection.clean.sources import find_sources, white_noise
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.reference import combine
from ilmt_streaks.reference.levels import COARSE_SIGMA, without_background
from ilmt_streaks.reference.register import SkyImage, Warp, align, lattice, resample
from ilmt_streaks.reference.subtract import Model, fit_model

MAX_EXTRA_VARIANCE = 25.0  # of the sky's; a pixel with more would add under 4% of a clear one's say
GAP_FWHM = 12  # wider than the mask that a track of S/N 10,000 leaves in a reference
MIN_INFORMATION_SHARE = 0.9  # of the plain search's: to lose more is no chance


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

    fault = "it does not fit the stars"
    if (mean := combine.mean(matched())) and (model := fit_model(frame, mean)):
        less = _without(image, raster, frame, model)
        if _information(less) > MIN_INFORMATION_SHARE * _information(image):
            return Difference(less, sum(count for _, count in used), tuple(warnings))
        fault = "it would only add noise"
    warnings += [f"{name} was not subtracted: {fault}" for name, _ in used]
    return Difference(image, 0, tuple(warnings))


def subtracted_model(image: CleanImage) -> Raster | None:
    """What the references took from the image."""
    return None if image.subtracted is None else replace(image.raster, values=image.subtracted)


def _sky_image(raster: Raster, fwhm_px: float, noise: float) -> SkyImage:
    weight = raster.weight * np.float32((raster.binning / noise) ** 2)
    fwhm_px /= raster.binning
    sigma_px = fwhm_px / FWHM_PER_SIGMA
    values = without_background(raster.values, weight, sigma_px, COARSE_SIGMA, stars=True)
    return SkyImage(values * raster.weight, weight, fwhm_px)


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
    if reference.frames > 1:  # Its nights have been checked against each other.
        return other
    if combine.is_copy(frame, other):
        return "it is a copy of the frame"
    return combine.without(other, combine.transients(other, frame))


def _without(image: CleanImage, raster: Raster, frame: SkyImage, model: Model) -> CleanImage:
    """`raster` has the background that `frame` lacks."""
    sigma_px, noise = image.sigma_px, image.pixel_noise / raster.binning
    values = frame.values - model.values
    floor = raster.values - frame.values
    window = 2 * round(background.RIDGE_WINDOW_FWHM * frame.fwhm_px / 2) + 1
    for axis in (0, 1):  # A track along a row has gone with that row's level, and comes back.
        levels = floor.sum(axis) / np.maximum(raster.weight.sum(axis), 1)
        values += np.expand_dims(levels - median_filter(levels, window, mode="nearest"), axis)
    np.copyto(values, image.raster.values, where=~model.covered)
    weight = raster.weight * (model.variance < MAX_EXTRA_VARIANCE * noise**2)
    weight *= ~_narrow_gaps(model.covered, frame.fwhm_px)
    raster = replace(raster, values=values, weight=weight)
    quiet = (weight > 0) & (model.variance < noise**2 + np.median(model.variance[::8, ::8]))
    background.subtract(raster, image.amplifiers, quiet, frame.fwhm_px, noise)
    sources = find_sources(raster, sigma_px, white_noise(raster, sigma_px, noise, model.variance))
    return replace(
        image,
        raster=raster,
        noise=sources.noise,
        source_free=sources.free,
        subtracted=model.values,
        extra_variance=model.variance,
    )


def _information(image: CleanImage) -> float:
    """The square of a track's S/N is in proportion to this."""
    weight, free, noise = (
        x[::4, ::4] for x in (image.raster.weight, image.source_free, image.noise)
    )
    return float(np.mean(weight * free / noise**2))


def _narrow_gaps(covered: Mask, fwhm_px: float) -> Mask:
    """The stars that are left in one would pass for a track, beside sky that has none."""
    square = np.ones((2 * round(GAP_FWHM * fwhm_px / 2) + 1,) * 2, np.uint8)
    return np.asarray(cv2.morphologyEx(covered.view(np.uint8), cv2.MORPH_CLOSE, square) > covered)
