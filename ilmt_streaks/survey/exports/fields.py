"""What a table says of each column: its meaning, its unit and its IVOA descriptor (UCD)."""

import tomllib
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files

NOTE = "Pixels are 0-based, positions ICRS, times UTC. Lists are JSON."

# By the field's name; the first pattern that fits. Flux is in the file's units, unknown here.
_UNITS = {
    "*magnitude": "mag",
    "magnitude_[e1]*": "mag",
    "*_mag": "mag",
    "*hours": "h",
    "per_hour*": "1/h",
    "per_deg_hour*": "1/(deg h)",
    "per_deg2_hour*": "1/(deg2 h)",
    "density_per_km3*": "1/km3",
    "flux_per_m2_year*": "1/(m2 yr)",
    "*_deg_s": "deg/s",
    "*_deg": "deg",
    "*_arcmin": "arcmin",
    "*_arcsec": "arcsec",
    "*_px": "pix",
    "[xy][01]": "pix",
    "file_[xy][01]": "pix",
    "*_km": "km",
    "*_m": "m",
    "*_s": "s",
    "*_days": "d",
    "*zero_point*": "mag",
}
_UCDS = {
    "id": "meta.id;meta.main",
    "frame_id": "meta.id;obs.image",
    "path": "meta.id;meta.file",
    "norad_id": "meta.id.cross",
    "object_name": "meta.id.assoc",
    "passage_id": "meta.id.parent",
    "hdu": "meta.id;instr.det",
    "*_key": "meta.id",
    # One position must be the main one, or viewers plot none.
    "ra0_deg": "pos.eq.ra;meta.main",
    "dec0_deg": "pos.eq.dec;meta.main",
    "ra1_deg": "pos.eq.ra",
    "dec1_deg": "pos.eq.dec",
    "*x[01]": "pos.cartesian.x;instr.det",
    "*y[01]": "pos.cartesian.y;instr.det",
    "angle_deg": "pos.posAng;instr.det",
    "position_angle_deg": "pos.posAng",
    "direction_deg": "pos.posAng;pos.pm",
    "phase_angle_deg": "pos.phaseAng",
    "observed_utc": "time.epoch;meta.main",
    "utc_earliest": "time.start",
    "utc_latest": "time.end",
    "utc[01]": "time.epoch",
    "predicted_utc": "time.epoch;meta.modelled",
    "night": "time.epoch;obs",
    "element_age_days": "time.age",
    "snr": "stat.snr",
    "reliability": "stat.probability",
    "*_probability": "stat.probability",
    "flux": "phot.count",
    "flux_err": "stat.error;phot.count",
    "light_curve": "phot.count",
    "magnitude": "phot.mag",
    "magnitude_err": "stat.error;phot.mag",
    "magnitude_1*": "phot.mag",
    "inclination*": "src.orbital.inclination",
    "height_m??_km": "pos.earth.altitude",
    "cospar_id": "meta.id.cross",
    "filter": "meta.id;instr.filter",
    "*_err*": "stat.error",
    "*_residual_*": "stat.fit.residual",
    "cross_track_arcmin": "stat.fit.residual;pos.angDistance",
    "*_min_km": "pos.distance;stat.min",
    "*_max_km": "pos.distance;stat.max",
    "*range_km": "pos.distance",
    "*height_km": "pos.earth.altitude",
    "*rate_deg_s": "pos.pm",
    "*aperture_m": "phys.size.diameter;instr.tel",
    "*_px": "phys.size;instr.det",
    "*_obstruction": "instr.param;arith.ratio",
    "*_log_odds": "stat.likelihood",
    "*zero_point": "phot.mag;arith.zp",
    "*_band": "instr.bandpass",
    "size_*": "phys.size.diameter",
    "kind": "src.class",
    "verdict": "meta.code.qual",
    "*_source": "meta.code",
    "end[01]": "meta.code",
    "correlation": "meta.code",
    "flags": "meta.code",
    "checks": "stat.param",
    "candidates": "meta.id.cross",
    "rejected": "meta.note",
    "*_reason": "meta.note",
}


@cache
def descriptions(table: str) -> dict[str, str]:
    """Return the description of each column of a table: a section of `columns.toml`."""
    text = files(__package__).joinpath("columns.toml").read_text(encoding="utf-8")
    return dict(tomllib.loads(text)[table])


def description_of(table: str, name: str) -> str | None:
    """Return a column's description. `NAME_low` and `NAME_high` are the interval of `NAME`."""
    known, (stem, _, end) = descriptions(table), name.rpartition("_")
    if name not in known and stem in known and end in ("low", "high"):
        return f"The {end} end of the 95% interval of {stem}."
    return known.get(name)


def unit_of(name: str) -> str | None:
    return _first_fit(_UNITS, name)


def ucd_of(name: str) -> str | None:
    return _first_fit(_UCDS, name)


def _first_fit(patterns: dict[str, str], name: str) -> str | None:
    return next((value for pattern, value in patterns.items() if fnmatchcase(name, pattern)), None)
