"""The time and the sky that were searched. No moment counts twice at one site."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records

HOUR_S = 3600.0
_JITTER_S = 1.0  # adjoining tiles may overlap by their clocks' errors
_JITTER_SHARE = 0.1  # of a short exposure, which the jitter would otherwise swallow whole
_SITE_STEP_DEG = 0.1  # 11 km: one observatory, one shadow and one local time
_SCALE_SLACK = 0.05  # far more than two astrometric solutions differ


@dataclass(frozen=True)
class Coverage:
    """The clear frames that have a time, in order of time, and the part that each adds."""

    frames: Records
    start_s: Floats
    """Where the frame's own part begins: earlier frames cover all before it."""
    stop_s: Floats

    @classmethod
    def of(cls, searches: Records) -> "Coverage":
        start_s = searches["middle_s"] - searches["observed_s"] / 2
        usable = np.flatnonzero((searches["clouded"] == 0) & (searches["observed_s"] > 0))
        usable = usable[np.isfinite(start_s[usable])]
        order = usable[np.lexsort((searches["id"][usable], start_s[usable].round(3)))]
        frames, start_s = searches[order], start_s[order]
        stop_s = start_s + frames["observed_s"]
        covered_s, sites = np.empty(len(frames)), site_keys(frames)
        for site in np.unique(sites):
            here = sites == site
            covered_s[here] = np.r_[-np.inf, np.maximum.accumulate(stop_s[here])][:-1]
        return cls(frames, np.clip(covered_s, start_s, stop_s), stop_s)

    def __getitem__(self, which: NDArray[Any]) -> "Coverage":
        return Coverage(self.frames[which], self.start_s[which], self.stop_s[which])

    @property
    def hours(self) -> Floats:
        return (self.stop_s - self.start_s) / HOUR_S

    @property
    def own_shares(self) -> Floats:
        return np.asarray((self.stop_s - self.start_s) / self.frames["observed_s"])

    def exposures(self) -> dict[str, Floats]:
        """Return what each frame adds to the divisor of each rate, or NaN if it has no scale.

        Masks are not taken off: a masked star hides no long track.
        """
        frames, hours = self.frames, self.hours
        # A drift scan's file holds more or less sky than the CCD sees at one moment.
        field_deg2 = frames["area_deg2"] * frames["exposure_s"] / frames["observed_s"]
        return {
            "hour": hours,
            "deg_hour": frames["width_deg"] * hours,
            "deg2_hour": field_deg2 * hours,
        }

    def totals(self) -> dict[str, Any]:
        frames, exposures = self.frames, self.exposures()
        scaled_hours = self.hours[np.isfinite(frames["width_deg"])].sum()
        deg_hours = _known_sum(exposures["deg_hour"])
        return {
            "hours": float(self.hours.sum()),
            "width_deg": deg_hours / float(scaled_hours) if deg_hours else None,
            "area_deg2": _known_sum(frames["area_deg2"] * self.own_shares),
            "deg_hours": deg_hours,
            "deg2_hours": _known_sum(exposures["deg2_hour"]),
            "telescopes": [part._telescope() for part in self._by_telescope()],
        }

    def _by_telescope(self) -> Iterator["Coverage"]:
        """Yield the frames of each site and pixel scale. Those with no scale join a site's last."""
        sites, scales = site_keys(self.frames), self.frames["pixel_scale_arcsec"]
        order = np.lexsort((scales, sites))
        steps = (np.diff(sites[order]) != 0) | (np.diff(np.log(scales[order])) > _SCALE_SLACK)
        return (self[rows] for rows in np.split(order, np.flatnonzero(steps) + 1) if rows.size)

    def _telescope(self) -> dict[str, Any]:
        first = self.frames[0]
        names = ("latitude_deg", "longitude_deg", "pixel_scale_arcsec")
        known = {name: None if np.isnan(first[name]) else float(first[name]) for name in names}
        return known | {"frames": len(self.frames), "hours": float(self.hours.sum())}

    def repeats(self) -> NDArray[np.bool_]:
        """Return which frames add no time to the earlier ones."""
        return np.asarray(self.stop_s - self.start_s <= self._slack_s)

    def index_of(self, search_ids: Floats) -> NDArray[np.intp]:
        """Return each search's place among the frames, or -1 if it is not among them."""
        ids = np.r_[self.frames["id"], np.inf]
        order = np.argsort(ids)
        nearest = order[np.searchsorted(ids[order], search_ids)]
        return np.where(ids[nearest] == search_ids, nearest, -1)

    def owns(self, times_s: Floats) -> NDArray[np.bool_]:
        """Return, for one time in each frame, whether it is in the part that the frame adds."""
        whole = self.frames["observed_s"] - (self.stop_s - self.start_s) <= self._slack_s
        return np.asarray(whole | (~self.repeats() & (times_s >= self.start_s)))

    @property
    def _slack_s(self) -> Floats:
        return np.asarray(np.minimum(_JITTER_S, self.frames["observed_s"] * _JITTER_SHARE))


def site_keys(frames: Records) -> Floats:
    """Return a number for each frame's site, or -1 where the site is not known."""
    north, east = (frames["latitude_deg"] + 90, frames["longitude_deg"] % 360)
    keys = np.rint(north / _SITE_STEP_DEG) * 10_000 + np.rint(east / _SITE_STEP_DEG)
    return np.asarray(np.nan_to_num(keys, nan=-1))


def _known_sum(values: Floats) -> float | None:
    return None if values.size and np.isnan(values).all() else float(np.nansum(values))
