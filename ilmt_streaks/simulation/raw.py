"""Raw ILMT frames whose true sky is known, and the star list that goes with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.table import Table
from astropy.wcs import WCS

from ilmt_streaks.calibration.columns import GAIA_EPOCH
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, STARS_PER_MPX, expose, random_field
from ilmt_streaks.simulation.sources import MOFFAT_BETA
from ilmt_streaks.simulation.strips import BIAS_ADU, COLUMN_RESPONSE_RMS, strip_cards
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.sky.earth import year_of

CLEAR_ZERO_POINT = 25.7  # puts the simulated sky at 20.8 magnitudes a square arcsecond
_LISTED_PEAK_ADU = 3 * NOISE_ADU
_LIST_MARGIN_PX = 4096  # the list goes on beyond the frame, as a real one does
_LIST_SCATTER_MAG = 0.03  # its band is not quite the filter
_MOTION_MAS_YR = 15.0
_WANDER_ROWS = 12_000  # the air shifts the whole field, over some five minutes
_ILMT = IlmtSettings()
_EXPOSURE_S = _ILMT.ccd_rows * _ILMT.row_period_s


@dataclass(frozen=True, kw_only=True)
class RawScan:
    """A stretch of the scan, with all that its header does not tell."""

    start: datetime
    """When its first row truly entered the CCD."""
    shape: tuple[int, int]
    fwhm_px: float = FWHM_PX
    stars_per_mpx: float = STARS_PER_MPX
    clock_fast_s: float = 0.0
    north_arcmin: float = 0.0
    extinction_mag: tuple[float, float] = (0.0, 0.0)
    """The extinction by cloud, at the first row and at the last."""
    vignetting: float = 0.1
    """The share of light that the outer columns lose."""
    skew_deg: float = 0.1
    distortion_px: float = 2.0
    wander_px: float = 0.5

    def to_sky(self, xy: Vector) -> tuple[Vector, Vector]:
        """Return the true ICRS degrees of pixels (points, 2), by astropy and a strip's WCS."""
        x, y = xy.T
        across = np.clip(self._across(x), -1, 1)
        wander = self.wander_px * np.sin(math.tau * y / _WANDER_ROWS)
        north_px = 60 * self.north_arcmin / _ILMT.pixel_scale_arcsec
        ideal_x = x + self.distortion_px * across**3 + wander - north_px
        ideal_y = y + math.radians(self.skew_deg) * (x - self.shape[1] / 2) + wander
        wcs = WCS(fits.Header(strip_cards(self.start, self.shape)), fix=False)
        position = wcs.pixel_to_world(ideal_x, ideal_y).icrs
        return position.ra.deg, position.dec.deg

    def zero_point(self, xy: Vector) -> Vector:
        """Return the true zero point at these pixels, but for each column's own few percent."""
        return self._behind_cloud(xy[:, 1]) + 2.5 * np.log10(self._flat(xy[:, 0]))

    def write(self, path: Path, seed: int, tracks: Sequence[Track] = ()) -> tuple[Table, Vector]:
        """Write the frame. Returns its star list, and each track's flux before the flat."""
        rng = np.random.default_rng(seed)
        field = random_field(rng, self.shape, self.fwhm_px, NOISE_ADU, self.stars_per_mpx)
        dimmed = field.stars.copy()
        dimmed[:, 2] *= 10 ** (0.4 * (self._behind_cloud(dimmed[:, 1]) - CLEAR_ZERO_POINT))
        image = expose(replace(field, stars=dimmed), rng, self.shape, self.fwhm_px, NOISE_ADU)
        fluxes = np.array([add_track(image, track, NOISE_ADU) for track in tracks])
        columns = np.arange(self.shape[1], dtype=float)
        image *= self._flat(columns) * rng.normal(1, COLUMN_RESPONSE_RMS, len(columns))
        counts = np.clip(np.nan_to_num(image + (BIAS_ADU + 0.5)), 0, 65535).astype(np.uint16)
        cards = strip_cards(self.start + timedelta(seconds=self.clock_fast_s), self.shape)
        write_frame(
            path, counts, {k: cards[k] for k in ("DATE-OBS", "UTSTART", "EXPTIME", "FILTER")}
        )
        return self._star_list(field.stars[field.stars[:, 2] > _LISTED_PEAK_ADU], rng), fluxes

    def _across(self, x: Vector) -> Vector:
        return 2 * x / self.shape[1] - 1

    def _flat(self, x: Vector) -> Vector:
        return 1 - self.vignetting * self._across(x) ** 2

    def _behind_cloud(self, y: Vector) -> Vector:
        return CLEAR_ZERO_POINT - np.interp(y, (0, self.shape[0]), self.extinction_mag)

    def _star_list(self, stars: Vector, rng: np.random.Generator) -> Table:
        """Return the star list, with Gaia's column names and epoch."""
        size = np.array(self.shape[::-1])
        count = round(len(stars) * np.prod(1 + 2 * _LIST_MARGIN_PX / size))
        around = rng.uniform(-_LIST_MARGIN_PX, size + _LIST_MARGIN_PX, (count, 2))
        around = around[((around < 0) | (around > size)).any(axis=1)]
        peaks = np.r_[stars[:, 2], rng.choice(stars[:, 2], len(around))]
        core_px = self.fwhm_px / (2 * math.sqrt(2 ** (1 / MOFFAT_BETA) - 1))
        per_second = peaks * math.pi * core_px**2 / (MOFFAT_BETA - 1) / _EXPOSURE_S
        ra, dec = self.to_sky(np.r_[stars[:, :2], around])
        pmra, pmdec = rng.normal(0, _MOTION_MAS_YR, (2, len(ra)))
        since = (year_of(self.start.timestamp()) - GAIA_EPOCH) / 3.6e6
        magnitudes = rng.normal(CLEAR_ZERO_POINT - 2.5 * np.log10(per_second), _LIST_SCATTER_MAG)
        return Table(
            {
                "ra": (ra - since * pmra / np.cos(np.radians(dec))).round(8) % 360,
                "dec": (dec - since * pmdec).round(8),
                "pmra": pmra.round(2),
                "pmdec": pmdec.round(2),
                "r": magnitudes.round(3),
            }
        )
