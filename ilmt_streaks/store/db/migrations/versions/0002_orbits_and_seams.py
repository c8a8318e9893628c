"""Orbits and seams."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ELEMENTS = (
    *("mean_motion_rev_day", "eccentricity", "inclination_deg", "ascending_node_deg"),
    *("perigee_argument_deg", "mean_anomaly_deg", "bstar"),
)


def upgrade() -> None:
    _extend_searches()
    _create_seams()
    _create_orbits()
    _create_imports()


def _extend_searches() -> None:
    op.add_column(
        "searches",
        sa.Column("reprocessed", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.create_table(
        "search_settings",
        sa.Column("settings_hash", sa.Text(), primary_key=True),
        sa.Column("settings", sa.JSON(), nullable=False),
    )


def _create_seams() -> None:
    op.create_table(
        "seams",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("neighbour_id", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False, server_default="queued"),
        sa.Column("error", sa.Text()),
        sa.Column("failures", sa.Integer(), nullable=False, server_default="0"),
        sa.Column("not_before_utc", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], "fk_seams_search_id"),
        sa.ForeignKeyConstraint(["neighbour_id"], ["searches.id"], "fk_seams_neighbour_id"),
    )
    op.create_index("ix_seams_status", "seams", ["status"])
    superseded = sa.text("superseded_by IS NOT NULL")
    op.create_index(
        "ix_detections_superseded_by",
        "detections",
        ["superseded_by"],
        sqlite_where=superseded,
        postgresql_where=superseded,
    )


def _create_orbits() -> None:
    op.create_table(
        "orbits",
        sa.Column("norad_id", sa.Integer(), primary_key=True),
        sa.Column("epoch", sa.DateTime(timezone=True), primary_key=True),
        sa.Column("object_name", sa.Text()),
        *(sa.Column(name, sa.Double(), nullable=False) for name in _ELEMENTS),
    )
    op.create_index("ix_orbits_epoch", "orbits", ["epoch"])
    op.create_table(
        "orbit_objects", sa.Column("norad_id", sa.Integer(), primary_key=True, autoincrement=False)
    )


def _create_imports() -> None:
    op.create_table(
        "catalogue_imports",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("imported_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("epoch_days", sa.JSON(), nullable=False),
        sa.Column("applied", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "identity_changes",
        sa.Column("detection_id", sa.Integer(), primary_key=True, autoincrement=False),
        sa.ForeignKeyConstraint(
            ["detection_id"], ["detections.id"], "fk_identity_changes_detection_id"
        ),
    )
