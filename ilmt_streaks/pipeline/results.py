"""What the pipeline returns: plain, picklable data. Light to import. Times are aware, in UTC."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Any, Literal, Self

from pydantic import TypeAdapter

from ilmt_streaks.detection.results import Detection

Correlation = Literal["correlated", "ambiguous", "uncorrelated", "unchecked"]
RateSource = Literal["orbit", "ends", "defocus", "assumed_height", "traffic"]
Kind = Literal["orbital", "meteor", "unknown"]
FOR_THE_SERVICE = (
    "pixels_sha256",
    "camera_warnings",
    "ccd",
    "noise_pattern",
    "star_fit",
    "preview",
)
"""The fields of a `FrameResult` that are no part of its row."""


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A catalogued object that fits a passage. Residuals are observed minus predicted."""

    norad_id: int
    object_name: str | None
    cross_track_arcmin: float
    time_residual_s: float
    angle_residual_deg: float


@dataclass(frozen=True, kw_only=True)
class Passage(Detection):
    """One passage of one object: the track's pixel fields, then where, when and what it was.

    A passage joined across tiles has ends beyond the rows of the frame that it belongs to.
    """

    ra0_deg: float | None = None
    dec0_deg: float | None = None
    ra1_deg: float | None = None
    dec1_deg: float | None = None
    position_angle_deg: float | None = None
    """The direction from end 0 towards end 1 at the midpoint, from 0 to 360 east of north."""
    position_source: Literal["wcs", "clock", "stars"] | None = None
    """`clock` marks a rough position."""
    position_err_arcsec: float | None = None
    """The stars' solution's standard error in each coordinate, at the worse end."""
    track_zero_point: float | None = None
    """The stars' zero point along the track."""
    file_x0: float | None = None
    """End 0's x in a raw file that is turned or has overscan; else None, like the next three."""
    file_y0: float | None = None
    file_x1: float | None = None
    file_y1: float | None = None

    utc_earliest: datetime | None = None
    utc_latest: datetime | None = None
    utc0: datetime | None = None
    """When the object was at end 0; None unless that was measured."""
    utc0_err_s: float | None = None
    utc1: datetime | None = None
    utc1_err_s: float | None = None
    measured_rate_deg_s: float | None = None
    """The rate from the two ends alone, whatever the catalogue says."""
    measured_rate_err_deg_s: float | None = None
    height_km: float | None = None
    """The height from the orbit, a measured rate or the width; None without any of these."""
    height_err_km: float | None = None
    height_min_km: float | None = None
    """This and the next are the height's 95% interval, from all that is known."""
    height_max_km: float | None = None
    inclination_deg: float | None = None
    """The orbit's, or the likeliest from the track's direction; 0 to 180."""
    inclination_min_deg: float | None = None
    inclination_max_deg: float | None = None
    direction_deg: float | None = None
    """The position angle of the motion, when the ends or the orbit tell which way it went."""

    kind: Kind = "unknown"
    meteor_probability: float | None = None
    """The chance of a meteor, if both kinds were equally common; None without evidence."""
    correlation: Correlation = "unchecked"
    correlation_reason: str | None = None
    """Why it is `unchecked`, or what to know about a match."""
    norad_id: int | None = None
    cospar_id: str | None = None
    object_name: str | None = None
    cross_track_arcmin: float | None = None
    time_residual_s: float | None = None
    angle_residual_deg: float | None = None
    element_age_days: float | None = None
    predicted_utc: datetime | None = None
    """When the object's elements put it at the track's midpoint."""
    chance_probability: float | None = None
    """The chance that an unrelated track here would have matched some object."""
    candidates: tuple[Candidate, ...] = ()
    """The objects between which an `ambiguous` passage cannot decide, best first."""

    range_km: float | None = None
    rate_deg_s: float | None = None
    rate_source: RateSource | None = None
    assumed_height_km: float | None = None
    """The height from the settings, if the magnitude and the size rest on it."""
    phase_angle_deg: float | None = None
    magnitude: float | None = None
    magnitude_err: float | None = None
    magnitude_band: str | None = None
    """The star list's band, or the filter of a configured zero point."""
    magnitude_1000km: float | None = None
    """The magnitude at a range of 1000 km and the same phase angle."""
    magnitude_1deg_s: float | None = None
    """What the magnitude would be at a rate of a degree a second. It rests on no height."""
    filter: str | None = None
    size_m: float | None = None
    size_min_m: float | None = None
    size_max_m: float | None = None

    pictures: dict[str, bytes] = field(default_factory=dict, repr=False, compare=False)
    """PNGs of the track by their kind, when asked for. They are no part of the row."""

    def as_row(self) -> dict[str, Any]:
        """Return the fields, ready for JSON. Pictures and a frame's lines are left out."""
        row = _row(self, without=("pictures",))
        return row | {"length_px": self.length_px, "angle_deg": self.angle_deg}

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        """Return the record that `as_row` gave. Other keys are ignored; times may be datetimes."""
        passage: Self = _adapter(cls.__name__).validate_python(dict(row))
        return passage


@dataclass(frozen=True, kw_only=True)
class FrameResult:
    """A frame that was searched, and what was in it, strongest first."""

    path: str
    hdu: int
    shape: tuple[int, int]
    """The numbers of rows and of columns."""
    instrument: Literal["ilmt", "generic"]
    fwhm_px: float
    noise: float
    masked_fraction: float
    threshold_snr: float
    seconds: float
    warnings: tuple[str, ...] = ()
    filter: str | None = None
    reference_frames: int = 0
    """How many other frames were in what was subtracted. The tiles of one night count once."""
    depth: float | None = None
    """The share of its S/N that a track across the frame keeps."""
    aperture_m: float | None = None
    model_checksum: str | None = None
    """The checksum of the weights of the network that scored the lines."""

    start_utc: datetime | None = None
    """When the first of this file's pixels began to be exposed."""
    end_utc: datetime | None = None
    """When the last of them ceased to be."""
    exposure_s: float | None = None
    """The time for which each pixel was exposed."""
    observed_s: float | None = None
    """The frame's share of the survey's time, centred between start and end. Tiles' shares abut."""
    scan_start_utc: datetime | None = None
    """When row 0 of a drift scan was on the meridian; None for a frame that stares."""
    row_period_s: float | None = None
    clock_err_s: float | None = None
    """The standard error of `scan_start_utc`."""
    clock_offset_s: float | None = None
    """The time by the WCS or the stars minus the time by UTSTART."""

    latitude_deg: float | None = None
    longitude_deg: float | None = None
    height_m: float | None = None
    position_source: Literal["wcs", "clock", "stars"] | None = None
    ra_deg: float | None = None
    """This and the next are the position of the frame's centre."""
    dec_deg: float | None = None
    footprint_deg: tuple[tuple[float, float], ...] = ()
    """RA and Dec of the four corners, in order round the frame from pixel (0, 0)."""
    pixel_scale_arcsec: float | None = None
    width_deg: float | None = None
    """The frame's width along a row, which in a drift scan is across the scan."""
    area_deg2: float | None = None
    header_doubt: str | None = None
    """Why its time or position may be wrong."""
    scan_doubt: str | None = None
    """Why a drift scan's clock or orientation may be wrong, so that its tracks get no time."""
    contradiction: str | None = None
    """What the frame shows that the settings under `ilmt` deny."""

    star_list: str | None = None
    """The name of the file whose stars calibrated the frame."""
    star_list_checksum: str | None = None
    solved_from: str | None = None
    """Where the stars' solution began: `wcs`, `clock` or `pointing`."""
    n_stars: int | None = None
    astrometry_rms_arcsec: float | None = None
    pointing_offset_arcsec: float | None = None
    """The angle from the header's centre to the stars'; in a drift scan, only northwards."""
    zero_point: float | None = None
    """The magnitude of one count a second, by the stars; the median over the frame."""
    zero_point_err: float | None = None
    zero_point_band: str | None = None
    limiting_magnitude: float | None = None
    """The magnitude of an object overhead at 800 km whose track along a row is just found."""

    pixels_sha256: str | None = None
    """Set by the service, which knows a frame by it. It is no part of the row."""
    camera_warnings: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    """The topic of each warning that holds for the whole camera. It is no part of the row."""
    ccd: int = 0
    """Its place among the searched CCDs of a mosaic. Set by the service, and no part of the row."""
    star_fit: str | None = field(default=None, repr=False, compare=False)
    """What the stars gave, for the later work on the same pixels. It is no part of the row."""
    noise_pattern: bytes | None = field(default=None, repr=False, compare=False)
    """By this, a drift scan's raw and reduced frames are matched. It is no part of the row."""

    detections: tuple[Passage, ...] = ()
    rejected: tuple[Passage, ...] = ()
    """Artefacts: pixel fields only, and the reason in `rejected`."""
    preview: bytes | None = field(default=None, repr=False, compare=False)
    """A small PNG of the whole frame, when pictures were asked for."""

    def as_row(self) -> dict[str, Any]:
        """Return the fields, ready for JSON. Pictures and a frame's lines are left out."""
        return _row(self, without=(*FOR_THE_SERVICE, "detections", "rejected"))

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        """Return the record that `as_row` gave. Other keys are ignored; times may be datetimes."""
        frame: Self = _adapter(cls.__name__).validate_python(dict(row))
        return frame


@dataclass(frozen=True, kw_only=True)
class JoinedPassage:
    """A passage that the search of a seam found, or put together from pieces."""

    path: str
    """The frame that it belongs to, in whose pixels its ends are given."""
    passage: Passage
    replaces: tuple[tuple[str, int], ...]
    """Each earlier piece, strongest first: its frame's path and its index in `detections`."""


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter({"Passage": Passage, "FrameResult": FrameResult}[name])


def _row(record: Passage | FrameResult, *, without: tuple[str, ...]) -> dict[str, Any]:
    names = (each.name for each in fields(record) if each.name not in without)
    return {name: _plain(getattr(record, name)) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    if is_dataclass(value) and not isinstance(value, type):
        return {name: _plain(each) for name, each in asdict(value).items()}
    return value
