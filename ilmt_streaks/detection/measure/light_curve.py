"""The light curve along a track."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.imaging.arrays import Mask, Vector

VARIABLE_SIGMA = 6.0  # what is left of stars gives chi-square a long tail
VARIABLE_SHARE = 0.15  # of the mean; seeing and thin cloud move a steady track by less


@dataclass(frozen=True, eq=False)
class LightCurve:
    """Flux per pixel of length is `signal / weight`; its variance, `1 / weight`."""

    along: Vector
    signal: Vector
    weight: Vector

    def __getitem__(self, chosen: slice | NDArray[np.intp]) -> "LightCurve":
        return LightCurve(self.along[chosen], self.signal[chosen], self.weight[chosen])

    def weighted(self, share: Vector | Mask) -> "LightCurve":
        return LightCurve(self.along, self.signal * share, self.weight * share)

    def between(self, start: float, stop: float) -> "LightCurve":
        return self[self.along.searchsorted(start) : self.along.searchsorted(stop, side="right")]

    @property
    def mean(self) -> float:
        return float(self.signal.sum() / max(self.weight.sum(), 1e-300))

    @property
    def mean_err(self) -> float:
        return 1 / math.sqrt(max(self.weight.sum(), 1e-300))

    @property
    def snr(self) -> float:
        return self.mean / self.mean_err

    def binned(self, start: float, stop: float, count: int) -> "LightCurve":
        part, count = self.between(start, stop), max(count, 1)
        width = (stop - start) / count
        bins = np.minimum(((part.along - start) / width).astype(np.intp), count - 1)
        signal, weight = (
            np.bincount(bins, w, count).astype(float) for w in (part.signal, part.weight)
        )
        return LightCurve(start + (np.arange(count) + 0.5) * width, signal, weight)

    def scatter(self, spare: int = 0) -> tuple[float, int]:
        """Return the chi-square about the mean less the `spare` worst points, and its freedom."""
        known = self.weight > 0
        terms = (self.signal[known] - self.mean * self.weight[known]) ** 2 / self.weight[known]
        kept = np.sort(terms)[: max(len(terms) - spare, 0)]
        return float(kept.sum()), max(len(kept) - 1, 1)


def variation(curve: LightCurve, length_px: float, fwhm_px: float) -> float:
    """Return the rms change of brightness over the mean, where that is beyond doubt; else 0."""
    inner = (fwhm_px, length_px - fwhm_px)
    count, found = int(length_px / fwhm_px) - 2, 0.0
    while count >= 3:
        bins = curve.binned(*inner, count)
        chi2, freedom = bins.scatter(spare=count // 16)  # a few bins hold what is left of stars
        doubt = max(VARIABLE_SIGMA * math.sqrt(2 * freedom) + 10, freedom)
        if chi2 > freedom + doubt and bins.snr > 0:
            found = max(found, math.sqrt(chi2 - freedom) / bins.snr)
        count //= 3
    return found
