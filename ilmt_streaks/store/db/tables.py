"""The tables as they are today. A change here needs a migration; a test compares the two."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
    text,
    true,
)

from ilmt_streaks.store.db.columns import AnyText, UtcTime

metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "pk": "pk_%(table_name)s",
    }
)


def _optional(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names.split()]


def _required(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names.split()]


def _job_columns() -> list[Column[Any]]:
    """Return the columns by which `jobs` works a table as a queue."""
    return [
        Column("status", Text, nullable=False, server_default="queued"),
        Column("claimed_by", Text, nullable=False, server_default="daemon"),
        Column("error", AnyText),
        Column("attempts", Integer, nullable=False, server_default="0"),
        Column("failures", Integer, nullable=False, server_default="0"),
        Column("dismissed", Boolean, nullable=False, server_default=false()),
        *_optional(UtcTime, "not_before_utc finished_utc"),
    ]


frames = Table(
    "frames",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("path", AnyText, nullable=False),
    Column("sha256", Text, index=True, unique=True),  # Null if the file could not be read.
    Column("pixels_sha256", Text, index=True),  # Null until it has been searched.
    *_required(BigInteger, "size_bytes written_bytes"),
    Column("written_crc", BigInteger),
    Column("other_sha256", JSON(none_as_null=True)),  # Of files with the same pixels and header.
    *_job_columns(),
    *_required(UtcTime, "modified_utc arrived_utc observed_utc"),
    Column("night", Date, nullable=False, index=True),
    Column("latency_s", Double),
    Index(None, "status", "modified_utc"),
    Index(None, "status", "observed_utc"),
    Index(None, "arrived_utc"),
    Index(None, "observed_utc"),
)

files = Table(
    "files",
    metadata,
    Column("path", AnyText, primary_key=True),
    Column("frame_id", ForeignKey("frames.id"), nullable=False, index=True),
    *_required(BigInteger, "size_bytes mtime_ns ctime_ns"),
)

# The fields of FrameResult, but for its path.
RESULT_COLUMNS = (
    Column("hdu", Integer),
    Column("shape", JSON),
    *_optional(AnyText, "instrument filter"),
    *_optional(Double, "fwhm_px noise masked_fraction threshold_snr seconds aperture_m"),
    Column("warnings", JSON),
    *_optional(UtcTime, "start_utc end_utc scan_start_utc"),
    *_optional(Double, "exposure_s observed_s row_period_s clock_err_s clock_offset_s"),
    *_optional(Double, "latitude_deg longitude_deg height_m"),
    Column("position_source", Text),
    *_optional(Double, "ra_deg dec_deg pixel_scale_arcsec width_deg area_deg2"),
    Column("footprint_deg", JSON),
    *_optional(AnyText, "header_doubt solved_from zero_point_band"),
    Column("reference_frames", Integer, nullable=False, server_default="0"),
    Column("depth", Double),
    Column("n_stars", Integer),
    *_optional(Double, "astrometry_rms_arcsec pointing_offset_arcsec"),
    *_optional(Double, "zero_point zero_point_err limiting_magnitude"),
    Column("model_checksum", Text),
    *_optional(AnyText, "star_list star_list_checksum"),
    *_optional(AnyText, "scan_doubt contradiction"),
)

searches = Table(
    "searches",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("frame_id", ForeignKey("frames.id"), nullable=False, index=True),
    Column("counted", Boolean, nullable=False),
    *_required(Text, "settings_hash software_version"),
    Column("searched_utc", UtcTime, nullable=False),
    *RESULT_COLUMNS,
    Column("reprocessed", Boolean, nullable=False, server_default=false()),  # So never alerted.
    Column("ccd", Integer, nullable=False, server_default="0"),
    Column("clock_shift_s", Double),  # What a raw scan's reduced copy adds to its times.
    Index(None, "scan_start_utc"),
    Index(
        "ix_searches_counted",
        "frame_id",
        "ccd",
        unique=True,
        sqlite_where=text("counted = 1"),
        postgresql_where=text("counted"),
    ),
)

noise_patterns = Table(
    "noise_patterns",
    metadata,
    Column("search_id", ForeignKey("searches.id"), primary_key=True, autoincrement=False),
    Column("pattern", LargeBinary, nullable=False),
)

# What a search's stars gave, so that its seams and chores need not find them again.
star_fits = Table(
    "star_fits",
    metadata,
    Column("search_id", ForeignKey("searches.id"), primary_key=True, autoincrement=False),
    Column("fit", Text, nullable=False),
)

search_settings = Table(
    "search_settings",
    metadata,
    Column("settings_hash", Text, primary_key=True),
    Column("settings", JSON, nullable=False),
)

seams = Table(
    "seams",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("search_id", ForeignKey("searches.id"), nullable=False, index=True),  # The later.
    Column("neighbour_id", ForeignKey("searches.id"), nullable=False, index=True),
    *_job_columns(),
    Index(None, "status"),
)

chores = Table(
    "chores",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("search_id", ForeignKey("searches.id"), nullable=False),
    Column("kind", Text, nullable=False),
    *_job_columns(),
    Index(None, "search_id", "kind", unique=True),
    Index(None, "status", "search_id"),
)

# The fields of Passage.
PASSAGE_COLUMNS = (
    *_required(Double, "x0 y0 x1 y1 length_px angle_deg"),
    *_required(Text, "end0 end1"),
    *_optional(Double, "snr fwhm_px flux flux_err"),
    Column("flags", JSON, nullable=False),
    *_optional(Double, "end0_err_px end1_err_px cross_err_px bow_px"),
    *_optional(JSON, "light_curve light_curve_err"),
    Column("checks", JSON, nullable=False, server_default="{}"),
    Column("rejected", AnyText),
    *_optional(Double, "ra0_deg dec0_deg ra1_deg dec1_deg position_angle_deg"),
    Column("position_source", Text),
    *_optional(UtcTime, "utc_earliest utc_latest utc0 utc1"),
    *_optional(Double, "utc0_err_s utc1_err_s measured_rate_deg_s measured_rate_err_deg_s"),
    *_optional(Double, "height_km height_err_km direction_deg"),
    *_optional(Double, "defocus_px defocus_obstruction defocus_range_km defocus_range_min_km"),
    *_optional(Double, "defocus_range_max_km defocus_log_odds meteor_probability"),
    Column("kind", Text, nullable=False, server_default="unknown"),
    *_optional(AnyText, "correlation correlation_reason"),
    Column("norad_id", Integer, index=True),
    Column("object_name", AnyText),
    *_optional(Double, "cross_track_arcmin time_residual_s angle_residual_deg"),
    *_optional(Double, "element_age_days chance_probability"),
    Column("candidates", JSON),
    *_optional(Double, "range_km rate_deg_s"),
    Column("rate_source", Text),
    *_optional(Double, "assumed_height_km phase_angle_deg magnitude magnitude_err size_m"),
    *_optional(Double, "position_err_arcsec track_zero_point"),
    *_optional(Double, "file_x0 file_y0 file_x1 file_y1"),
    Column("magnitude_band", AnyText),
    Column("reliability", Double),
    *_optional(Double, "height_min_km height_max_km size_min_m size_max_m"),
    *_optional(Double, "inclination_deg inclination_min_deg inclination_max_deg"),
    *_optional(Double, "magnitude_1000km magnitude_1deg_s"),
    *_optional(AnyText, "cospar_id filter"),
    Column("predicted_utc", UtcTime),
)

detections = Table(
    "detections",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("search_id", ForeignKey("searches.id"), nullable=False, index=True),
    Column("observed_utc", UtcTime, nullable=False, index=True),
    Column("night", Date, nullable=False, index=True),
    *PASSAGE_COLUMNS,
    Column("lapsed", Boolean, nullable=False, server_default=false()),  # With a search.
    Column("piece_of", ForeignKey("detections.id")),  # What a seam has joined it into.
    Column("seam_id", Integer),  # The seam that found or joined it.
    Column("is_makeshift", Boolean, nullable=False, server_default=false()),  # Raw with reduced.
    # The rest follows from the passage, and `regroup` writes it.
    Column("passage_id", Integer, index=True),
    Column("track_key", Text, index=True),
    Column("verdict", Text),
    Column("listed", Boolean, nullable=False, server_default=true()),
    Column("leads", Boolean, nullable=False, server_default=true()),
    Column("on_camera", Boolean, nullable=False, server_default=false()),
    Column("measured", JSON(none_as_null=True)),  # The values that the passage has replaced.
)

passages = Table(
    "passages",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("track_key", Text, index=True),
    Column("verdict_id", ForeignKey("verdicts.id")),
    Column("untold", Boolean, nullable=False, server_default=false(), index=True),
    sqlite_autoincrement=True,  # The id of a passage that was merged away is never used again.
)

told = Table(
    "told",
    metadata,
    Column("detection_id", ForeignKey("detections.id"), primary_key=True),
    Column("destination", Text, primary_key=True),
    Column("facts", JSON, nullable=False),
    Column("retracted", Boolean, nullable=False),
)

pictures = Table(
    "pictures",
    metadata,
    Column("detection_id", ForeignKey("detections.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("png", LargeBinary, nullable=False),
)

previews = Table(
    "previews",
    metadata,
    Column("frame_id", ForeignKey("frames.id"), primary_key=True, autoincrement=False),
    Column("png", LargeBinary, nullable=False),
)

problems = Table(
    "problems",
    metadata,
    Column("id", Integer, primary_key=True),
    *_required(AnyText, "kind message"),
    Column("began_utc", UtcTime, nullable=False),
    Column("ended_utc", UtcTime, index=True),
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", Integer, primary_key=True),
    *_required(Text, "alert_id destination type"),
    Column("detection_id", ForeignKey("detections.id"), index=True),
    Column("subject", Text),
    Column("payload", JSON, nullable=False),
    Column("status", Text, nullable=False, server_default="pending"),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("error", AnyText),
    Column("created_utc", UtcTime, nullable=False),
    Column("sent_utc", UtcTime),
    Column("recipient", AnyText, nullable=False, server_default=""),
    Index(None, "status", "destination", "attempts", "id"),
    Index(None, "sent_utc"),
    Index(None, "subject", "destination", unique=True),
)

daemon = Table(
    "daemon",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("host", AnyText, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("heartbeat_utc", UtcTime, nullable=False),
    Column("running", Boolean, nullable=False),
    Column("problems", JSON, nullable=False),
)

# The fields of Elements.
orbits = Table(
    "orbits",
    metadata,
    Column("norad_id", Integer, primary_key=True),
    Column("epoch", UtcTime, primary_key=True, index=True),
    Column("object_name", AnyText),
    *_required(Double, "mean_motion_rev_day eccentricity inclination_deg ascending_node_deg"),
    *_required(Double, "perigee_argument_deg mean_anomaly_deg bstar"),
    Column("cospar_id", Text),
)

# Lets a query visit each object's epochs by index, however many years of them there are.
orbit_objects = Table(
    "orbit_objects", metadata, Column("norad_id", Integer, primary_key=True, autoincrement=False)
)

catalogue_imports = Table(
    "catalogue_imports",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("imported_utc", UtcTime, nullable=False),
    Column("epoch_days", JSON, nullable=False),  # Of the records that were new.
    Column("applied", Boolean, nullable=False),  # To the detections that were stored before.
    Column("finished", Boolean, nullable=False, server_default=true()),  # All its batches are in.
)

# What a report names as the sources of its orbits.
catalogue_files = Table(
    "catalogue_files",
    metadata,
    Column("checksum", Text, primary_key=True),
    Column("name", AnyText, nullable=False),
    Column("records", Integer, nullable=False),
    *_required(UtcTime, "first_epoch last_epoch imported_utc"),
)

catalogue_sources = Table(
    "catalogue_sources",
    metadata,
    Column("key", Text, primary_key=True),
    *_required(UtcTime, "not_before_utc tried_utc"),
    Column("failures", Integer, nullable=False),
    Column("error", AnyText),
)

verdicts = Table(
    "verdicts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("detection_id", ForeignKey("detections.id"), nullable=False, index=True),
    Column("verdict", Text, nullable=False),
    Column("note", AnyText),
    Column("vetted_utc", UtcTime, nullable=False),
    Column("name", AnyText),
)

# These let a listing page and filter without reading the wide rows.
_LISTED = (detections.c.listed == true()) & detections.c.rejected.is_(None)
_FILTERED = detections.c[
    *("search_id", "night", "verdict", "kind", "correlation"),
    *("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg"),
    *("listed", "rejected"),  # SQLite wants those of the condition as well.
]
_BY_TIME = (detections.c.observed_utc.desc(), detections.c.id)
for _name, _columns, _where in (
    ("listing", (*_BY_TIME, detections.c.snr, *_FILTERED), _LISTED),
    ("strongest", (*detections.c["snr", "id", "observed_utc"], *_FILTERED), _LISTED),
    ("piece_of", (detections.c.piece_of,), detections.c.piece_of.is_not(None)),
    ("rejected", _BY_TIME, detections.c.rejected.is_not(None)),
):
    Index(f"ix_detections_{_name}", *_columns, sqlite_where=_where, postgresql_where=_where)
Index(None, detections.c.flags).ddl_if(dialect="sqlite")  # Postgres cannot index JSON.

injection_runs = Table(
    "injection_runs",
    metadata,
    Column("search_id", ForeignKey("searches.id"), primary_key=True),
    Column("finished_utc", UtcTime, nullable=False),
    Column("error", AnyText),
)

# But for the first two, the fields of Outcome.
injections = Table(
    "injections",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("search_id", ForeignKey("injection_runs.search_id"), nullable=False, index=True),
    *_required(Double, "snr angle_deg length_px defocus_fwhm"),
    *_optional(Double, "magnitude found_snr"),
    Column("kind", Text, nullable=False, server_default="orbital"),
)
