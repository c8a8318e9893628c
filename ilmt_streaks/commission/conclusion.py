"""From the measurements of several frames to the settings that they need, with the reasons."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from statistics import median
from typing import Any

import numpy as np

from ilmt_streaks.commission import clock
from ilmt_streaks.commission.measure import FrameMeasurement
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.pipeline.calibrate import AIR_PX
from ilmt_streaks.sky import earth
from ilmt_streaks.text import counted

_MOST_CLOCK_SPREAD_S = 30  # beyond this the clock was reset, and one offset cannot serve
_LISTED_COLUMNS = 12

Frames = Sequence[FrameMeasurement]


@dataclass
class Conclusion:
    settings: dict[str, Any] = field(default_factory=dict)
    """The keys under `[ilmt]` that were measured."""
    found: list[str] = field(default_factory=list)
    untold: list[str] = field(default_factory=list)
    """What the frames could not tell, in sentences like those of `found`."""
    agree: bool = True
    """Whether one set of settings serves all the frames."""


def conclude(frames: Frames, ilmt: IlmtSettings, night: date | None = None) -> Conclusion:
    """Work out the settings from one frame or more. `ilmt` holds the present ones.

    `night` is the date of the evening on which the first frame was taken, if it is known.
    """
    conclusion = Conclusion()
    raw = [frame for frame in frames if frame.raw]
    if raw and len(raw) < len(frames):
        conclusion.untold.append("The frames with a WCS were left out, since raw ones were given.")
    frames = raw or frames
    if raw:
        _orientation(conclusion, raw)
        _geometry(conclusion, raw, ilmt)
        _bad_columns(conclusion, raw)
    else:
        conclusion.untold.append(
            "Nothing is known of raw frames, since all of these have a WCS and need no settings."
        )
    _clock(conclusion, frames, ilmt, night)
    _image_quality(conclusion, frames)
    if not all(frame.recognised for frame in frames):
        conclusion.found.append(
            'The headers do not pass for the ILMT\'s: put instrument = "ilmt" at the top of the '
            "settings, or give --instrument ilmt."
        )
    if raw:
        conclusion.settings["confirmed"] = conclusion.agree
    return conclusion


def _orientation(conclusion: Conclusion, frames: Frames) -> None:
    forms = {frame.name: _form(frame) for frame in frames}
    if len(set(forms.values())) > 1:
        conclusion.agree = False
        conclusion.untold.append("The frames differ, so one set of settings cannot serve them all.")
        conclusion.untold += [f"{name}: {form}" for name, form in forms.items()]
    else:
        conclusion.found.append(f"Orientation: {forms[frames[0].name]}")
    first = frames[0]
    # A bright star can pass for overscan in one frame, and nothing can hide it.
    before = min(frame.layout.overscan_columns[0] for frame in frames)
    after = min(frame.layout.overscan_columns[1] for frame in frames)
    conclusion.found.append(
        f"Overscan: {counted(before, 'column')} before the sky, and {after} after it."
    )
    conclusion.settings |= {
        "axes_swapped": first.layout.axes_swapped,
        "rows_reversed": first.layout.rows_reversed,
        "dec_falls_with_column": first.dec_falls_with_column,
        "binning": first.binning,
        "overscan_columns": [before, after],
    }


def _form(frame: FrameMeasurement) -> str:
    along, across = ("x", "y") if frame.layout.axes_swapped else ("y", "x")
    time = "falls" if frame.layout.rows_reversed else "grows"
    dec = "falls" if frame.dec_falls_with_column else "grows"
    binned = f"binned {frame.binning} x {frame.binning}" if frame.binning > 1 else "not binned"
    return f"time {time} with {along}, Dec {dec} with {across}, and the pixels are {binned}."


def _geometry(conclusion: Conclusion, frames: Frames, ilmt: IlmtSettings) -> None:
    scale_arcsec = median(frame.pixel_scale_arcsec for frame in frames)
    conclusion.found.append(f"Pixel scale: {scale_arcsec:.4f} arcsec, unbinned.")

    weights = np.array([frame.rows for frame in frames], dtype=float) ** 2
    period_s = float(np.average([frame.row_period_s for frame in frames], weights=weights))
    doubt_s = period_s * AIR_PX / math.sqrt(weights.sum())
    finding = f"Row period: {period_s:.7f} s, good to {doubt_s:.7f}"
    if abs(period_s - ilmt.row_period_s) <= doubt_s:
        period_s = ilmt.row_period_s
        finding += f", which agrees with the setting of {period_s:.7f}"
    conclusion.found.append(f"{finding}.")

    north_arcmin = median(frame.north_offset_arcmin for frame in frames)
    way = "north" if north_arcmin >= 0 else "south"
    conclusion.found.append(
        f"Pointing: the middle column looks {abs(north_arcmin):.2f} arcmin {way} of the zenith."
    )
    conclusion.settings |= {
        "pixel_scale_arcsec": round(scale_arcsec, 4),
        "row_period_s": round(period_s, 7),
        "north_offset_arcmin": round(north_arcmin, 2) or 0.0,
    }


def _bad_columns(conclusion: Conclusion, frames: Frames) -> None:
    before = conclusion.settings["overscan_columns"][0]
    votes = Counter(
        column + frame.layout.overscan_columns[0] - before
        for frame in frames
        for column in frame.bad_columns
    )
    columns = sorted(column for column, count in votes.items() if 2 * count > len(frames))
    conclusion.settings["bad_columns"] = columns
    listed = ", ".join(map(str, columns[:_LISTED_COLUMNS])) or "none"
    if len(columns) > _LISTED_COLUMNS:
        listed += f" and {len(columns) - _LISTED_COLUMNS} more"
    conclusion.found.append(f"Bad columns, counted from the first that saw the sky: {listed}.")


def _clock(conclusion: Conclusion, frames: Frames, ilmt: IlmtSettings, night: date | None) -> None:
    period_s = conclusion.settings.get("row_period_s", ilmt.row_period_s)
    first_s = frames[0].clock_offset_s(period_s)
    offsets_s = [
        first_s + math.remainder(frame.clock_offset_s(period_s) - first_s, earth.TURN_S)
        for frame in frames
    ]
    usual_s = median(offsets_s)
    spread_s = max(abs(each - usual_s) for each in offsets_s)
    if spread_s > _MOST_CLOCK_SPREAD_S:
        conclusion.agree = False
        conclusion.untold.append("The frames' clocks differ, so one offset cannot serve them all.")
        for frame, each in zip(frames, offsets_s, strict=True):
            fault = clock.describe_offset(clock.likeliest_offset_s(each), ilmt.clock_tolerance_s)
            conclusion.untold.append(f"{frame.name}: {fault}.")
        return

    if night:
        offset_s = clock.offset_in_night_s(usual_s, frames[0].utstart, night, ilmt.site)
    else:
        offset_s = clock.likeliest_offset_s(usual_s)
    conclusion.settings["utstart_offset_s"] = round(offset_s, 2)
    conclusion.found.append(f"Time: {clock.describe_offset(offset_s, ilmt.clock_tolerance_s)}.")
    if len(frames) > 1:
        conclusion.found.append(f"The frames agree on the clock to {spread_s:.1f} s.")
    else:
        conclusion.untold.append("One frame cannot tell how steady the clock is.")
    if 2 * spread_s > ilmt.clock_tolerance_s:  # A few frames show about half of the full spread.
        conclusion.settings["clock_tolerance_s"] = math.ceil(2 * spread_s)
    if not night:
        began = datetime.fromtimestamp(frames[0].utstart + offset_s, UTC)
        conclusion.untold.append(
            "The stars cannot tell a date that is a day off from a clock that is 236 s off. These "
            f"settings begin the strip of {frames[0].name} on {began:%F at %T} UTC. If your log "
            "has another date, give that of the evening with --night."
        )
    conclusion.untold.append(
        "The stars cannot tell the clock from a tilt to the east, of which 1 arcmin makes 4.6 s. "
        "If the mirror is tilted, the time_residual_s of known objects will not average zero."
    )


def _image_quality(conclusion: Conclusion, frames: Frames) -> None:
    fwhm_arcsec = median(frame.fwhm_arcsec for frame in frames)
    conclusion.settings["fwhm_arcsec"] = round(fwhm_arcsec, 2)
    conclusion.found.append(f"Seeing: a Gaussian of {fwhm_arcsec:.2f} arcsec FWHM fits the stars.")
    by_filter: dict[str, list[float]] = {}
    for frame in frames:
        if frame.zero_point:
            by_filter.setdefault(frame.filter or "unnamed", []).append(frame.zero_point.typical)
    for name, zero_points in by_filter.items():
        conclusion.found.append(
            f"Zero point: {max(zero_points):.2f} in the filter {name}, in the clearest of "
            f"{counted(len(zero_points), 'frame')}. Under photometry.zero_points it serves frames "
            "whose stars give none."
        )
    if not by_filter:
        conclusion.untold.append("No zero point: too few of the stars have a magnitude and a flux.")
