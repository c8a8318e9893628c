"""What an aligned reference says that a frame should show, and how far to trust it."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import ndimage
from scipy.linalg import qr
from scipy.optimize import nnls

from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.imaging.background import FINE_SIGMA
from ilmt_streaks.imaging.filters import blur, blurred_noise, enlarge, grow, local_mean, wide_blur
from ilmt_streaks.reference.combine import FRAME_ERROR, detail, difference, levelled
from ilmt_streaks.reference.kernel import MAX_SAMPLES, OUTLIER_SIGMA, Indices, Kernel, fit_kernel
from ilmt_streaks.reference.register import SkyImage

SHOWN_SNR = (2.0, 4.0)  # over this range the reference goes from showing nothing to a source
WING_SIGMA = 3.0  # the scale at which wings and galaxies show
MIN_SAMPLES = 100  # some ten for each term of the kernel
FAINT_WINDOW_SIGMA = 60.0  # holds 3600 independent samples: the faint sources' share to 2%
MAX_COLUMN_RESPONSE = 0.02  # how much a column of a camera with no flat differs from the next
CLIP_SIGMA = 3.5
SATURATED_SHARE = 0.3  # of the brightest place: the flat and the seeing move saturation this far
SATURATED_REACH_SIGMA = 3.0


@dataclass(frozen=True, eq=False)
class Model:
    """The fixed sky as a frame sees it. All is 0 where the reference is of no use."""

    values: Image
    variance: Image
    """White noise that would scatter the matched filter as the model's noise and error do."""
    covered: Mask


def fit_model(frame: SkyImage, reference: SkyImage) -> Model | None:
    """Fit a reference that is on the frame's pixels and in its units; None if it is no use."""
    sigma_px = frame.sigma_px
    covered = reference.inverse_variance > 0
    own, other = (_variance(each) for each in (frame, reference))
    smooth = blur(reference.values, sigma_px)
    shown = _shown(smooth, reference)
    usable = ~grow(~covered | (frame.inverse_variance == 0), 2 * sigma_px)
    saturated = grow(smooth > SATURATED_SHARE * smooth.max(), SATURATED_REACH_SIGMA * sigma_px)
    usable &= ~saturated
    samples = np.flatnonzero(usable & (shown == 1))
    if samples.size < MIN_SAMPLES:
        return None
    samples = samples[:: samples.size // MAX_SAMPLES + 1]
    noise = np.sqrt(own.ravel()[samples] + other.ravel()[samples]) * blurred_noise(sigma_px)
    target = blur(levelled(frame, reference).values, sigma_px)
    kernel = fit_kernel(target, smooth, noise, samples, sigma_px)
    if not kernel.fits.any():
        return None
    covered &= kernel.spread(kernel.fits.astype(float), covered.shape) > 0.5
    usable &= covered
    values = kernel.apply(reference.values)
    level = frame.values - values - difference(frame, replace(reference, values=values), FINE_SIGMA)
    frame = replace(frame, values=frame.values - level)
    share = _faint_share(frame, values, shown, usable)
    share += shown * (1 - share)
    share *= covered
    values *= share
    variance = other * share**2 * np.float32(_noise_gain(kernel))
    samples = samples[usable.ravel()[samples]]
    error = _error(frame, values, own + variance, samples)
    values *= 1 + _column_response(frame, values, (own + variance + error), usable)
    variance += (error + saturated * values**2) * covered
    return Model(values + level * covered, variance, covered)


def _variance(image: SkyImage) -> Image:
    weight = image.inverse_variance
    return np.divide(1, weight, out=np.zeros_like(weight), where=weight > 0)


def _shown(smooth: Image, reference: SkyImage) -> Image:
    """Weigh each source by the reference alone, from 0 on its noise to 1 on a clear source."""
    wide_px, (low, high) = WING_SIGMA * reference.sigma_px, SHOWN_SNR
    wings = wide_blur(smooth, wide_px) / blurred_noise(wide_px)
    snr = np.maximum(smooth / blurred_noise(reference.sigma_px), wings)
    snr *= np.sqrt(reference.inverse_variance)
    return np.asarray(np.clip((snr - low) / (high - low), 0, 1), np.float32)


def _faint_share(frame: SkyImage, model: Image, shown: Image, usable: Mask) -> Image:
    """Return the share of the faint light to subtract: none in sparse sky, and all in a crowd."""
    step, sigma_px = 3, frame.sigma_px
    sources = model * shown
    target, faint = (
        blur(x, sigma_px)[::step, ::step] for x in (frame.values - sources, model - sources)
    )
    unit = np.sqrt(frame.inverse_variance[::step, ::step]) / np.float32(blurred_noise(sigma_px))
    weight = (usable[::step, ::step] & (shown[::step, ::step] < 1)).astype(np.float32)
    target, faint = (
        np.clip((x - local_mean(x * weight, weight, 10 * sigma_px / step)) * unit, -6, 6)
        for x in (target, faint)
    )
    both, alone = (
        local_mean(x * faint * weight, weight, FAINT_WINDOW_SIGMA * sigma_px / step)
        for x in (target, faint)
    )
    return enlarge(np.clip(both / (alone + np.float32(1e-6)), 0, 1), step, model.shape).copy()


def _noise_gain(kernel: Kernel) -> float:
    """Return what the kernel does to white noise, as the matched filter sees it."""
    point = np.zeros((33, 33), np.float32)
    point[16, 16] = 1
    before = blur(point, kernel.sigma_px)
    return float(np.sum(kernel.typical().apply(before) ** 2) / np.sum(before**2))


def _column_response(frame: SkyImage, model: Image, variance: Image, usable: Mask) -> Image:
    """Return how much brighter than the model each column's stars are, in a frame with no flat.

    What the two halves of the columns agree on tells how much response there is to find.
    """
    weight = usable / np.maximum(variance, np.float32(1e-30))
    miss = frame.values - model
    weight *= miss**2 * weight < (2 * CLIP_SIGMA) ** 2
    weight *= model
    halves = [0, len(model) // 2]
    pull, information = (np.add.reduceat(weight * x, halves).astype(float) for x in (miss, model))
    steady = information + MAX_COLUMN_RESPONSE**-2
    # A star spans many columns, so its own misfit is smooth across them.
    pull -= information * ndimage.gaussian_filter1d(pull / steady, 4 * frame.sigma_px)
    agreed = np.prod(pull / steady, axis=0).sum() / (np.prod(information / steady, 0).sum() + 1)
    return np.asarray(pull.sum(0) / (information.sum(0) + 1 / max(agreed, 1e-12)), np.float32)


def _error(frame: SkyImage, model: Image, variance: Image, samples: Indices) -> Image:
    """Return the variance that stars add by their photons and by misfit, from their residuals."""
    sigma_px = frame.sigma_px
    light = np.maximum(blur(model, sigma_px), 0)
    parts = (detail(model, sigma_px) ** 2, light**2, light)
    design = np.column_stack([part.ravel()[samples] for part in parts]).astype(float)
    miss = blur(frame.values - model, sigma_px).ravel()[samples] / blurred_noise(sigma_px)
    known = variance.ravel()[samples].astype(float)
    shares = _variance_shares(design, (miss - np.median(miss)) ** 2, known)
    total = np.zeros_like(model)
    for share, part in zip(shares, parts, strict=True):
        cv2.scaleAdd(part, float(share), total, dst=total)
    return total


def _variance_shares(design: Vector, squares: Vector, known: Vector) -> Vector:
    """Fit the shares of the variance, weighing each square by its expected size."""
    design = np.column_stack([design, known])
    shares = np.eye(design.shape[1])[0] * FRAME_ERROR**2
    for _ in range(6):
        expected = known + design @ shares
        # Variable stars and bleeding are left to the detector, which masks them.
        weight = (squares < OUTLIER_SIGMA**2 * expected) / expected
        scaled = design * weight[:, None]
        size = np.sqrt(np.mean(scaled**2, axis=0)) + 1e-30
        root = qr(np.column_stack([scaled / size, (squares - known) * weight]), mode="r")[0][
            : len(size)
        ]
        shares = nnls(root[:, :-1], root[:, -1])[0] / size
    return np.asarray(shares[:-1], float)
