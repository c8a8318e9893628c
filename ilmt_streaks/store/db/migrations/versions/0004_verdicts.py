"""The history of verdicts, and an index for listings."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "verdicts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("detection_id", sa.Integer(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("note", sa.Text()),
        sa.Column("vetted_utc", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["detection_id"], ["detections.id"], name="fk_verdicts_detection_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_verdicts"),
    )
    op.create_index("ix_verdicts_detection_id", "verdicts", ["detection_id"])
    listed = sa.text("superseded_by IS NULL AND rejected IS NULL")
    columns = ["id", "search_id", "snr", "verdict", "correlation", "superseded_by", "rejected"]
    op.create_index(
        "ix_detections_listing",
        "detections",
        [sa.text("observed_utc DESC"), *columns],
        sqlite_where=listed,
        postgresql_where=listed,
    )
