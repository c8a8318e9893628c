"""Subtract what other frames show of the same sky."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import cv2
import numpy as np

from ilmt_streaks.detection.prepare.frame import PreparedFrame, without_background
from ilmt_streaks.detection.prepare.pixels import binned, without_colour_pattern
from ilmt_streaks.detection.prepare.seeing import stellar_fwhm_px
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.background import subtract_background
from ilmt_streaks.imaging.filters import blur
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.noise import noise_map, white_noise
from ilmt_streaks.imaging.sources import blank_sky
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.imaging.vectors import odd
from ilmt_streaks.reference import combine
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
    frame: PreparedFrame
    frames: int
    """How many other frames were in what was subtracted."""
    warnings: tuple[str, ...]


class _MismatchError(Exception):
    """A reference cannot be laid on the frame. The message says why."""


def references_in(given: Any) -> Iterator[Reference]:
    """Prepare a caller's image or list of images, one at a time. Raises `ValueError`."""
    if given is None:
        return
    listed = isinstance(given, list | tuple) and not (given and np.ndim(given[0]) < 2)
    for number, each in enumerate(given if listed else [given], 1):
        try:
            yield Reference(f"reference {number}", sky_image(as_image(each))[0])
        except ValueError as error:
            raise ValueError(f"reference {number}: {error}") from None


def sky_image(pixels: Image, fwhm_px: float | None = None) -> tuple[SkyImage, Raster]:
    """Return an image as a reference keeps it, and its bins. Without stars it has no weight."""
    pixels = without_colour_pattern(pixels)
    fwhm_px = fwhm_px or stellar_fwhm_px(pixels)
    noise = white_noise(pixels, fwhm_px or 1)
    raw = binned(pixels, fwhm_px or 1)
    if not (fwhm_px and noise):
        return SkyImage(raw.values * 0, raw.weight * 0, 1), raw
    return combine.without_pits(_levelled(raw, fwhm_px, noise)), raw


def subtract_references(frame: PreparedFrame, references: Iterable[Reference]) -> Difference:
    """Subtract the mean of the references that fit. If none serves, the frame stays as it is."""
    rest = iter(references)
    if (head := next(rest, None)) is None:
        return Difference(frame, 0, ())
    own = _levelled(frame.raw, frame.fwhm_px, frame.pixel_noise)
    doubt = np.square(combine.FRAME_ERROR * blur(own.values, own.sigma_px))
    used: list[tuple[str, int]] = []
    warnings: list[str] = []

    def matched() -> Iterator[tuple[SkyImage, Image]]:
        first = None
        for reference in chain([head], rest):
            try:
                image = _matched(own, frame.raw, reference)
            except _MismatchError as error:
                warnings.append(f"{reference.name} was not subtracted: {error}")
                continue
            used.append((reference.name, reference.frames))
            yield combine.levelled(image, first) if first else image, doubt
            first = first or image

    fault = "it does not fit the stars"
    if (mean := combine.mean(matched())) and (model := fit_model(own, mean)):
        less = _less_model(frame, model)
        if _information(less) > MIN_INFORMATION_SHARE * _information(frame):
            return Difference(less, sum(count for _, count in used), tuple(warnings))
        fault = "it would only add noise"
    warnings += [f"{name} was not subtracted: {fault}" for name, _ in used]
    return Difference(frame, 0, tuple(warnings))


def _levelled(raw: Raster, fwhm_px: float, pixel_noise: float) -> SkyImage:
    inverse_variance = raw.weight * np.float32((raw.binning / pixel_noise) ** 2)
    fwhm = fwhm_px / raw.binning
    values = subtract_background(raw.values, inverse_variance, fwhm / FWHM_PER_SIGMA).values
    return SkyImage(values * raw.weight, inverse_variance, fwhm)


def _matched(own: SkyImage, raw: Raster, reference: Reference) -> SkyImage:
    """Return the reference on the frame's pixels and in its units."""
    hint = None
    if reference.hint:
        points = lattice(raw.shape)
        hint = Warp.through(own.values.shape, raw.index(points), reference.hint(points))
    if (warp := align(own, reference.image, hint)) is None:
        raise _MismatchError("its stars do not match the frame's")
    other = resample(reference.image, warp)
    if (ratio := combine.flux_ratio(own, other)) is None:
        raise _MismatchError("it shares too few stars with the frame")
    other = combine.without_stripes(other.scaled(ratio), own, warp)
    if reference.frames > 1:  # Its nights have been checked against each other.
        return other
    if combine.is_copy(own, other):
        raise _MismatchError("it is a copy of the frame")
    return combine.without(other, combine.transients(other, own))


def _less_model(frame: PreparedFrame, model: Model) -> PreparedFrame:
    """Subtract the model from the raw pixels, so that a track along a row is not levelled away."""
    sky_variance = np.float32((frame.pixel_noise / frame.raw.binning) ** 2)
    weight = frame.raw.weight * (model.variance < MAX_EXTRA_VARIANCE * sky_variance)
    weight *= ~_narrow_gaps(model.covered, frame.sigma_px * FWHM_PER_SIGMA)
    difference = replace(frame.raw, values=frame.raw.values - model.values, weight=weight)
    raster = without_background(
        difference, weight / (sky_variance + model.variance), frame.sigma_px
    )
    noise = noise_map(raster.values, weight, frame.sigma_px, math.sqrt(sky_variance))
    noise = np.sqrt(noise**2 + model.variance)
    return replace(
        frame, raster=raster, noise=noise, subtracted=replace(raster, values=model.values)
    )


def _information(frame: PreparedFrame) -> float:
    """Return a figure that the square of a faint track's S/N is in proportion to."""
    sky = blank_sky(frame.raster, frame.sigma_px, frame.noise)
    return float(np.mean(frame.raster.weight * sky.free / sky.noise**2))


def _narrow_gaps(covered: Mask, fwhm: float) -> Mask:
    """Return the gaps in a reference whose stars would pass for a track, beside sky with none."""
    square = np.ones((odd(GAP_FWHM * fwhm),) * 2, np.uint8)
    return np.asarray(cv2.morphologyEx(covered.view(np.uint8), cv2.MORPH_CLOSE, square) > covered)
