"""The kind of each detection, and its range from defocus."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    _recipients_and_downloads()
    op.add_column("detections", sa.Column("checks", sa.JSON(), nullable=False, server_default="{}"))
    _add_kinds()
    _add_reference()
    _add_calibration()
    _add_console()
    _add_copies()
    _index_listings()


def _add_kinds() -> None:
    op.add_column("searches", sa.Column("aperture_m", sa.Double()))
    for name in ("px", "obstruction", "range_km", "range_min_km", "range_max_km", "log_odds"):
        op.add_column("detections", sa.Column(f"defocus_{name}", sa.Double()))
    op.add_column("detections", sa.Column("meteor_probability", sa.Double()))
    for table, usual in (("detections", "unknown"), ("injections", "orbital")):
        op.add_column(table, sa.Column("kind", sa.Text(), nullable=False, server_default=usual))
    op.execute("UPDATE detections SET kind = 'orbital' WHERE correlation = 'correlated'")
    # The widest of the injected tracks stood for meteors.
    op.execute("UPDATE injections SET kind = 'meteor' WHERE defocus_fwhm > 2")


def _add_console() -> None:
    op.add_column("verdicts", sa.Column("name", sa.Text()))
    op.create_table(
        "previews",
        sa.Column("frame_id", sa.Integer(), nullable=False, autoincrement=False),
        sa.Column("png", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["frame_id"], ["frames.id"], name="fk_previews_frame_id"),
        sa.PrimaryKeyConstraint("frame_id", name="pk_previews"),
    )
    op.create_table(
        "problems",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("began_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ended_utc", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("id", name="pk_problems"),
    )
    op.create_index("ix_problems_ended_utc", "problems", ["ended_utc"])


def _add_reference() -> None:
    count = sa.Column("reference_frames", sa.Integer(), nullable=False, server_default="0")
    op.add_column("searches", count)
    op.add_column("searches", sa.Column("depth", sa.Double()))


def _add_calibration() -> None:
    for table, kind, names in (
        ("searches", sa.Text(), "header_doubt solved_from zero_point_band"),
        ("searches", sa.Integer(), "n_stars"),
        ("searches", sa.Double(), "astrometry_rms_arcsec pointing_offset_arcsec"),
        ("searches", sa.Double(), "zero_point zero_point_err limiting_magnitude"),
        ("detections", sa.Double(), "position_err_arcsec track_zero_point"),
        ("detections", sa.Text(), "magnitude_band"),
    ):
        for name in names.split():
            op.add_column(table, sa.Column(name, kind))


def _index_listings() -> None:
    op.drop_index("ix_detections_listing", "detections")
    op.drop_index("ix_detections_snr", "detections")
    listed = sa.text("superseded_by IS NULL AND rejected IS NULL")
    filtered = ["search_id", "night", "verdict", "kind", "correlation"]
    filtered += ["ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg", "superseded_by", "rejected"]
    newest = sa.text("observed_utc DESC")

    def index(name: str, where: sa.TextClause, *columns: str | sa.TextClause) -> None:
        op.create_index(name, "detections", columns, sqlite_where=where, postgresql_where=where)

    index("ix_detections_listing", listed, newest, "id", "snr", *filtered)
    index("ix_detections_strongest", listed, "snr", "id", "observed_utc", *filtered)
    index("ix_detections_rejected", sa.text("rejected IS NOT NULL"), newest, "id")
    op.create_index(
        "ix_searches_uncounted",
        "searches",
        ["id"],
        sqlite_where=sa.text("counted = 0"),
        postgresql_where=sa.text("NOT counted"),
    )
    if op.get_bind().dialect.name == "sqlite":
        op.create_index("ix_detections_flags", "detections", ["flags"])


def _recipients_and_downloads() -> None:
    op.add_column("alerts", sa.Column("recipient", sa.Text(), nullable=False, server_default=""))
    op.add_column(
        "catalogue_imports",
        sa.Column("finished", sa.Boolean(), nullable=False, server_default=sa.true()),
    )
    op.create_table(
        "catalogue_sources",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("not_before_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("tried_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.PrimaryKeyConstraint("key", name="pk_catalogue_sources"),
    )


def _add_copies() -> None:
    op.add_column(
        "detections", sa.Column("is_copy", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    for table, name in (("frames", "pixels_sha256"), ("detections", "track_key")):
        op.add_column(table, sa.Column(name, sa.Text()))
        op.create_index(f"ix_{table}_{name}", table, [name])
