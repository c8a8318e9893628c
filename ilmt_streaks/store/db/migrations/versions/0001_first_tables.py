"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_daemon()
    _create_frames()
    _create_files()
    _create_searches()
    _create_detections()
    _create_alerts()
    _create_pictures()


def _create_daemon() -> None:
    op.create_table(
        "daemon",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("pid", sa.Integer(), nullable=False),
        sa.Column("heartbeat_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("running", sa.Boolean(), nullable=False),
        sa.Column("problems", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_daemon"),
    )


def _create_frames() -> None:
    op.create_table(
        "frames",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text()),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("written_bytes", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("failures", sa.Integer(), server_default="0", nullable=False),
        sa.Column("modified_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("arrived_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("observed_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("not_before_utc", sa.DateTime(timezone=True)),
        sa.Column("finished_utc", sa.DateTime(timezone=True)),
        sa.Column("night", sa.Date(), nullable=False),
        sa.Column("latency_s", sa.Double()),
        sa.PrimaryKeyConstraint("id", name="pk_frames"),
    )
    op.create_index("ix_frames_arrived_utc", "frames", ["arrived_utc"])
    op.create_index("ix_frames_night", "frames", ["night"])
    op.create_index("ix_frames_observed_utc", "frames", ["observed_utc"])
    op.create_index("ix_frames_sha256", "frames", ["sha256"], unique=True)
    op.create_index("ix_frames_status_modified_utc", "frames", ["status", "modified_utc"])
    op.create_index("ix_frames_status_observed_utc", "frames", ["status", "observed_utc"])


def _create_files() -> None:
    op.create_table(
        "files",
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("frame_id", sa.Integer(), nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("mtime_ns", sa.BigInteger(), nullable=False),
        sa.Column("ctime_ns", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["frame_id"], ["frames.id"], name="fk_files_frame_id"),
        sa.PrimaryKeyConstraint("path", name="pk_files"),
    )
    op.create_index("ix_files_frame_id", "files", ["frame_id"])


def _create_searches() -> None:
    op.create_table(
        "searches",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("frame_id", sa.Integer(), nullable=False),
        sa.Column("counted", sa.Boolean(), nullable=False),
        sa.Column("settings_hash", sa.Text(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("searched_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("hdu", sa.Integer()),
        sa.Column("shape", sa.JSON()),
        sa.Column("instrument", sa.Text()),
        sa.Column("filter", sa.Text()),
        sa.Column("fwhm_px", sa.Double()),
        sa.Column("noise", sa.Double()),
        sa.Column("masked_fraction", sa.Double()),
        sa.Column("threshold_snr", sa.Double()),
        sa.Column("seconds", sa.Double()),
        sa.Column("warnings", sa.JSON()),
        sa.Column("start_utc", sa.DateTime(timezone=True)),
        sa.Column("end_utc", sa.DateTime(timezone=True)),
        sa.Column("scan_start_utc", sa.DateTime(timezone=True)),
        sa.Column("exposure_s", sa.Double()),
        sa.Column("observed_s", sa.Double()),
        sa.Column("row_period_s", sa.Double()),
        sa.Column("clock_err_s", sa.Double()),
        sa.Column("clock_offset_s", sa.Double()),
        sa.Column("latitude_deg", sa.Double()),
        sa.Column("longitude_deg", sa.Double()),
        sa.Column("height_m", sa.Double()),
        sa.Column("position_source", sa.Text()),
        sa.Column("ra_deg", sa.Double()),
        sa.Column("dec_deg", sa.Double()),
        sa.Column("pixel_scale_arcsec", sa.Double()),
        sa.Column("width_deg", sa.Double()),
        sa.Column("area_deg2", sa.Double()),
        sa.Column("footprint_deg", sa.JSON()),
        sa.ForeignKeyConstraint(["frame_id"], ["frames.id"], name="fk_searches_frame_id"),
        sa.PrimaryKeyConstraint("id", name="pk_searches"),
    )
    op.create_index(
        "ix_searches_counted",
        "searches",
        ["frame_id"],
        unique=True,
        sqlite_where=sa.text("counted = 1"),
        postgresql_where=sa.text("counted"),
    )
    op.create_index("ix_searches_frame_id", "searches", ["frame_id"])
    op.create_index("ix_searches_scan_start_utc", "searches", ["scan_start_utc"])


def _create_detections() -> None:
    op.create_table(
        "detections",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("superseded_by", sa.Integer()),
        sa.Column("verdict", sa.Text()),
        sa.Column("observed_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("night", sa.Date(), nullable=False),
        sa.Column("x0", sa.Double(), nullable=False),
        sa.Column("y0", sa.Double(), nullable=False),
        sa.Column("x1", sa.Double(), nullable=False),
        sa.Column("y1", sa.Double(), nullable=False),
        sa.Column("length_px", sa.Double(), nullable=False),
        sa.Column("angle_deg", sa.Double(), nullable=False),
        sa.Column("end0", sa.Text(), nullable=False),
        sa.Column("end1", sa.Text(), nullable=False),
        sa.Column("snr", sa.Double()),
        sa.Column("fwhm_px", sa.Double()),
        sa.Column("flux", sa.Double()),
        sa.Column("flux_err", sa.Double()),
        sa.Column("flags", sa.JSON(), nullable=False),
        sa.Column("end0_err_px", sa.Double()),
        sa.Column("end1_err_px", sa.Double()),
        sa.Column("cross_err_px", sa.Double()),
        sa.Column("bow_px", sa.Double()),
        sa.Column("light_curve", sa.JSON()),
        sa.Column("light_curve_err", sa.JSON()),
        sa.Column("rejected", sa.Text()),
        sa.Column("ra0_deg", sa.Double()),
        sa.Column("dec0_deg", sa.Double()),
        sa.Column("ra1_deg", sa.Double()),
        sa.Column("dec1_deg", sa.Double()),
        sa.Column("position_angle_deg", sa.Double()),
        sa.Column("position_source", sa.Text()),
        sa.Column("utc_earliest", sa.DateTime(timezone=True)),
        sa.Column("utc_latest", sa.DateTime(timezone=True)),
        sa.Column("utc0", sa.DateTime(timezone=True)),
        sa.Column("utc1", sa.DateTime(timezone=True)),
        sa.Column("utc0_err_s", sa.Double()),
        sa.Column("utc1_err_s", sa.Double()),
        sa.Column("measured_rate_deg_s", sa.Double()),
        sa.Column("measured_rate_err_deg_s", sa.Double()),
        sa.Column("height_km", sa.Double()),
        sa.Column("height_err_km", sa.Double()),
        sa.Column("direction_deg", sa.Double()),
        sa.Column("correlation", sa.Text()),
        sa.Column("correlation_reason", sa.Text()),
        sa.Column("norad_id", sa.Integer()),
        sa.Column("object_name", sa.Text()),
        sa.Column("cross_track_arcmin", sa.Double()),
        sa.Column("time_residual_s", sa.Double()),
        sa.Column("angle_residual_deg", sa.Double()),
        sa.Column("element_age_days", sa.Double()),
        sa.Column("chance_probability", sa.Double()),
        sa.Column("candidates", sa.JSON()),
        sa.Column("range_km", sa.Double()),
        sa.Column("rate_deg_s", sa.Double()),
        sa.Column("rate_source", sa.Text()),
        sa.Column("assumed_height_km", sa.Double()),
        sa.Column("phase_angle_deg", sa.Double()),
        sa.Column("magnitude", sa.Double()),
        sa.Column("magnitude_err", sa.Double()),
        sa.Column("size_m", sa.Double()),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_detections_search_id"),
        sa.ForeignKeyConstraint(
            ["superseded_by"], ["detections.id"], name="fk_detections_superseded_by"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_detections"),
    )
    op.create_index("ix_detections_night", "detections", ["night"])
    op.create_index("ix_detections_norad_id", "detections", ["norad_id"])
    op.create_index("ix_detections_observed_utc", "detections", ["observed_utc"])
    op.create_index("ix_detections_search_id", "detections", ["search_id"])
    op.create_index("ix_detections_snr", "detections", ["snr"])


def _create_alerts() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("alert_id", sa.Text(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("detection_id", sa.Integer()),
        sa.Column("subject", sa.Text()),
        sa.Column("payload", sa.JSON(), nullable=False),
        sa.Column("status", sa.Text(), server_default="pending", nullable=False),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("created_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sent_utc", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(["detection_id"], ["detections.id"], name="fk_alerts_detection_id"),
        sa.PrimaryKeyConstraint("id", name="pk_alerts"),
    )
    op.create_index("ix_alerts_detection_id", "alerts", ["detection_id"])
    op.create_index("ix_alerts_sent_utc", "alerts", ["sent_utc"])
    op.create_index(
        "ix_alerts_status_destination_attempts_id",
        "alerts",
        ["status", "destination", "attempts", "id"],
    )
    op.create_index(
        "ix_alerts_subject_destination", "alerts", ["subject", "destination"], unique=True
    )


def _create_pictures() -> None:
    op.create_table(
        "pictures",
        sa.Column("detection_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("png", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["detection_id"], ["detections.id"], name="fk_pictures_detection_id"
        ),
        sa.PrimaryKeyConstraint("detection_id", "kind", name="pk_pictures"),
    )
