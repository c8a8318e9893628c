"""Find the stars on a track, as what is left when a model of the track is taken from its strip."""

import cv2
import numpy as np
from scipy.ndimage import median_filter

from ilmt_streaks.detection.measure.profile import Profile
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Mask, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.imaging.sources import PEAK_SNR
from ilmt_streaks.imaging.vectors import median, medians, odd, smoothed

SIDES_FWHM = 2.0  # the sky begins here
STEADY_FWHM = 9  # a running median this long passes over a star, and keeps an end sharp
SHARPEST_SIGMA = 0.6  # in samples
SCINTILLATION = 0.6  # a bright track may differ from its model by this share without a star
SLIGHT_SHARE = 0.4  # of the track's height: less light than half cannot pass for the track
KNOT_FWHM = 0.25  # a track's own knots are centred this well
MIN_KNOTS = 5
CHANCE_SIGMA = 3


class StarFinder:
    """A strip (along, across) less its sky, with the profile of the track along its middle."""

    def __init__(
        self,
        values: Image,
        usable: Image,
        noise: Image,
        across: Vector,
        profile: Profile,
        star_fwhm_px: float,
    ) -> None:
        step_px = across[1] - across[0]
        self.sigma = max(star_fwhm_px / FWHM_PER_SIGMA / step_px, SHARPEST_SIGMA)
        """The stars' Gaussian width, in samples."""
        self._values, self._usable = values, usable
        self._width = profile.fwhm_px / step_px
        self._across_fwhm = across / profile.fwhm_px
        self._shape = (profile(across) / profile(across).max()).astype(np.float32)
        self._smooth = blur(values, self.sigma)
        spot_noise = noise * np.float32(blurred_noise(self.sigma))
        beside = (usable > 0) & (np.abs(self._across_fwhm) > SIDES_FWHM)
        self.confusion = max(clipped_rms((self._smooth / spot_noise)[beside][::7]), 1)
        """How many times the faint sources beside the track raise the noise."""
        self._noise = spot_noise * np.float32(self.confusion)

    def free_height(self) -> Image:
        """Return the track's height in each row, if it may have any light curve."""
        return self._height(self._shape)[0]

    def steady_height(self, lit: Mask, *, faint: bool) -> Image:
        """Return the track's height in each row, if it changes slowly.

        A faint track is taken as constant: a running median would follow the faint stars on it.
        """
        # A track is told from a galaxy or a halo by how far it stands above its own flanks.
        near = np.abs(self._across_fwhm) < SIDES_FWHM
        height, weight = self._height((self._shape - self._shape[near].mean()) * near)
        known = np.flatnonzero((weight > weight.max() / 2) & (lit | (not faint)))
        if not known.size:
            return height
        if faint:
            return np.asarray(lit * median(height[known]), np.float32)
        steady = median_filter(height[known], odd(STEADY_FWHM * self._width), mode="reflect")
        return np.asarray(np.interp(np.arange(len(height)), known, steady), np.float32)

    def significance(self, heights: Image, lit: Mask) -> tuple[Image, Image]:
        """Return each place's S/N as a source, and the weight that it may keep in spite of that."""
        height = np.maximum(heights, 0)[:, None]
        excess = blur((self._values - height * self._shape) * self._usable, self.sigma)
        trust = np.zeros_like(excess)
        usual = median(height[lit])
        if usual > PEAK_SNR * median(self._noise[:, len(self._shape) // 2]):
            # Wings and horns that the profile lacks belong to the track as well.
            excess -= medians(excess[lit], 0) * np.minimum(height / usual, 1)
            stray = blur(np.square(excess), self.sigma)
            trust = (stray < (SLIGHT_SHARE * usual) ** 2) / (1 + stray / self._noise**2)
        envelope = np.exp(-0.5 * self._across_fwhm**2).astype(np.float32)
        allowed = cv2.magnitude(self._noise, SCINTILLATION / PEAK_SNR * height * envelope)
        # A dark gap in a blinking track is no defect, but a pixel darker than the sky is.
        return np.asarray(np.maximum(excess, -self._smooth) / allowed), trust

    def has_knots(self, significance: Image) -> bool:
        """Return whether the centre line has far more peaks than the lines beside it."""
        highest = cv2.dilate(significance, np.ones((odd(2 * self.sigma),) * 2, np.uint8))
        peaks = ((significance == highest) & (significance > PEAK_SNR)).sum(axis=0)
        on_track = np.abs(self._across_fwhm) <= KNOT_FWHM
        chance = peaks[np.abs(self._across_fwhm) > 1].mean() * on_track.sum()
        least = MIN_KNOTS + 2 * chance + CHANCE_SIGMA * np.sqrt(chance)
        return bool(peaks[on_track].sum() >= least)

    def _height(self, kernel: Image) -> tuple[Image, Image]:
        signal = self._values @ kernel
        weight = np.maximum(self._usable @ (kernel * self._shape), 0)
        height = smoothed(signal, 0.5) / (smoothed(weight, 0.5) + 1e-3)
        return np.asarray(height, np.float32), weight
