"""The whole detector: level, find the bright lines, mask the stars, find the faint ones."""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ilmt_streaks.detection.clean.background import relevel
from ilmt_streaks.detection.clean.prepare import check_depth, prepare, spare_tracks, white_noise
from ilmt_streaks.detection.clean.seeing import stellar_fwhm_px
from ilmt_streaks.detection.clean.sources import Residual, separate
from ilmt_streaks.detection.clean.wings import without_wings
from ilmt_streaks.detection.describe import describe
from ilmt_streaks.detection.findings import Findings
from ilmt_streaks.detection.measure.isolate import Band
from ilmt_streaks.detection.results import Detection, ImageSearch
from ilmt_streaks.detection.search.candidates import Hunt, Map, bands_px
from ilmt_streaks.detection.search.scales import Layer, bright_layers, faint_layers, widths_px
from ilmt_streaks.detection.search.thresholds import Thresholds, thresholds
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.filters import grow
from ilmt_streaks.imaging.inputs import as_image

DEFAULT_FWHM_PX = 3.0
NO_STARS = "no stars were found: the sky may be clouded"
MAX_ROUNDS = 6
STRONG_RATIO = 4
RIM_SIGMA = 4
AXIS_DRIFT_FWHM = 30  # a track that crosses more rows and columns loses little to their levels


def detect(
    image: ArrayLike,
    *,
    fwhm_px: float | None = None,
    mask: ArrayLike | None = None,
    min_snr: float | None = None,
) -> list[Detection]:
    """The tracks in a 2-D image of real sky, strongest first.

    `fwhm_px` is the stars' width, measured if not given. `mask` is true on bad pixels. Without
    `min_snr`, the threshold allows 0.01 false tracks an image. Raises `UnusableImageError` if the
    image is too bad to search.
    """
    settings = DetectionSettings(fwhm_px=fwhm_px, min_snr=min_snr)
    return list(search_image(image, settings, mask=mask).detections)


def search_image(
    image: ArrayLike,
    settings: DetectionSettings,
    *,
    mask: ArrayLike | None = None,
    fallback_fwhm_px: float | None = None,
    threads: int = 1,
) -> ImageSearch:
    """`detect`, with the rejected lines and the figures of the search."""
    cv2.setNumThreads(1)  # most of its arrays here are strips, on which threads lose time
    pixels = as_image(image, mask)
    measured_px = settings.fwhm_px or stellar_fwhm_px(pixels)
    fwhm_px = measured_px or fallback_fwhm_px or DEFAULT_FWHM_PX
    sky, residual = prepare(pixels, fwhm_px, settings.gain_e_per_adu)
    findings = Findings(sky, _thresholds(pixels.shape, fwhm_px, settings))
    masked_fraction = _search(findings, residual, _pool(threads).map if threads > 1 else map)
    threshold_snr = settings.min_snr or findings.thresholds.whole
    lines = [describe(x.track, sky, pixels, x.search_snr, x.rejected) for x in findings.all]
    lines = sorted((x for x in lines if x.snr >= threshold_snr), key=lambda x: -x.snr)
    return ImageSearch(
        detections=tuple(x for x in lines if x.rejected is None),
        rejected=tuple(x for x in lines if x.rejected is not None),
        fwhm_px=fwhm_px,
        noise=sky.pixel_noise,
        masked_fraction=masked_fraction,
        threshold_snr=threshold_snr,
        warnings=() if measured_px else (f"{NO_STARS}; a FWHM of {fwhm_px:.1f} px is assumed",),
    )


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Kept between frames, as each thread has its own FFTW plans."""
    return ThreadPoolExecutor(threads, thread_name_prefix="radon")


def _thresholds(shape: tuple[int, ...], fwhm_px: float, settings: DetectionSettings) -> Thresholds:
    usual = thresholds(shape, widths_px(shape, fwhm_px), settings.false_alarms_per_frame)
    # A higher threshold only filters the result: fainter lines must still be found and masked.
    lowered = max(usual.whole - max(settings.min_snr or usual.whole, 3), 0)
    return Thresholds(usual.whole - lowered, usual.part - lowered)


def _search(findings: Findings, residual: Residual, map_: Map) -> float:
    """Fill `findings`, and return the share of the image that the faint search could not use."""
    sky = findings.sky

    def bright_view() -> list[Layer]:
        return bright_layers(findings.cover(sky.raster), sky.fwhm_px, sky.noise)

    _sweep(findings, Hunt(findings.thresholds, map_, bright=True), bright_view)
    relevel(sky.raster, sky.fwhm_px, residual.free & (findings.cover(sky.raster).weight > 0))
    covered = without_wings(findings.cover(sky.raster), sky.sigma_px, sky.noise)
    # A star that is half under a cover no longer looks like one: there, the first mask stands.
    rims = grow(covered.weight == 0, RIM_SIGMA * sky.sigma_px) & ~residual.free
    # Afresh, as the bright lines had swollen the noise round them.
    noise = white_noise(covered, sky.sigma_px, sky.pixel_noise / covered.binning)
    residual = separate(covered, sky.sigma_px, noise, residual.free)
    residual = replace(residual, free=residual.free & ~rims)
    free = residual.free & (covered.weight > 0)
    weight = residual.free.astype(np.float32)
    sky.noise, sky.free = residual.noise, replace(sky.raster, values=weight, weight=weight)
    check_depth(sky, free)
    layers = faint_layers(covered, sky.fwhm_px, residual)
    del covered, noise
    _sweep(findings, Hunt(findings.thresholds, map_, bright=False), lambda: layers)
    if any(x.track.line.drift_px < AXIS_DRIFT_FWHM * x.track.line.fwhm_px for x in findings.tracks):
        spare_tracks(sky, findings.cover(sky.raster).weight > 0)
    findings.settle()
    return 1 - float(free.mean())


def _sweep(findings: Findings, hunt: Hunt, view: Callable[[], list[Layer]]) -> None:
    """From the longest lines to the shortest, covering each as it is found."""
    layers, covered = view(), []
    for band_px in bands_px(findings.sky.raster.shape, findings.sky.fwhm_px):
        for _ in range(MAX_ROUNDS):
            again = False
            for candidate in hunt.candidates(layers, band_px):
                finding = findings.examine(candidate, bright=hunt.bright)
                # What came to nothing is covered too, or every length would find it again.
                covered.append(
                    finding.band if finding else (candidate.line, candidate.line.sigma_px)
                )
                _cover(layers, covered[-1:])
                # A strong track's side peaks crowd others out, and its glare dims its neighbours.
                strong = candidate.snr > STRONG_RATIO * hunt.thresholds.whole
                again |= strong and finding is not None and finding.rejected is None
            if not again:
                break
            layers = view()
            _cover(layers, covered)


def _cover(layers: list[Layer], bands: list[Band]) -> None:
    for layer in layers:
        for band in bands:
            layer.raster.cover(*band)
