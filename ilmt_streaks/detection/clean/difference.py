"""Subtract what other frames show of the same sky."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ilmt_streaks.detection.clean import background
from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.clean.seeing import stellar_fwhm_px
from ilmt_streaks.detection.clean.sources import find_sources, white_noise
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.filters import blur, local_mean
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.imaging.noise import pixel_noise
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.reference import combine
from ilmt_streaks.reference.register import SkyImage, Warp, align, lattice, resample
from ilmt_streaks.reference.subtract import Model, fit_model

MAX_EXTRA_VARIANCE = 25.0  # of the sky's; a pixel with more would add under 4% of a clear one's say
LEVEL_SIGMA = 20.0  # twice the scale of the search's own background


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
    """Binned and less its background, as a searched image is. Without stars it has no weight."""
    fwhm_px, noise = fwhm_px or stellar_fwhm_px(pixels), pixel_noise(pixels)
    raster = background.binned(pixels, fwhm_px or 1)
    if not (fwhm_px and noise):
        return SkyImage(raster.values * 0, raster.weight * 0, 1), raster
    binning = raster.binning
    background.subtract(raster, raster.weight > 0, fwhm_px / binning, noise / binning)
    return combine.without_pits(_sky_image(raster, fwhm_px, noise)), raster


def subtract_references(image: CleanImage, references: Iterable[Reference]) -> Difference:
    """Where no reference serves, the image stays as it is."""
    frame = _sky_image(image.raster, image.fwhm_px, image.pixel_noise)
    used: list[tuple[str, int]] = []
    warnings: list[str] = []

    def matched() -> Iterator[tuple[SkyImage, Image]]:
        for reference in references:
            result = _matched(frame, image.raster, reference)
            if isinstance(result, str):
                warnings.append(f"{reference.name} was not subtracted: {result}")
            else:
                used.append((reference.name, reference.frames))
                yield result, np.square(combine.FRAME_ERROR * blur(frame.values, frame.sigma_px))

    if (mean := combine.mean(matched())) and (model := fit_model(frame, mean)):
        frames = sum(count for _, count in used)
        return Difference(_without(image, model), frames, tuple(warnings))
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


def _without(image: CleanImage, model: Model) -> CleanImage:
    old, sigma_px = image.raster, image.sigma_px
    noise = image.pixel_noise / old.binning
    # With no light where the frame shows none, so that the model's border is no step.
    blank = (image.source_free & model.covered) * old.weight
    level = local_mean(model.values * blank, blank, LEVEL_SIGMA * sigma_px)
    subtracted = (model.values - level) * model.covered
    weight = old.weight * (model.variance < MAX_EXTRA_VARIANCE * noise**2)
    raster = replace(old, values=old.values - subtracted, weight=weight)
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
