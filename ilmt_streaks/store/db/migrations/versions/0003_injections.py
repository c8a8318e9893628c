"""Injected tracks."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "injection_runs",
        sa.Column("search_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("finished_utc", sa.DateTime(timezone=True), nullable=False),
        sa.Column("error", sa.Text()),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_injection_runs_search_id"),
        sa.PrimaryKeyConstraint("search_id", name="pk_injection_runs"),
    )
    op.create_table(
        "injections",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("snr", sa.Double(), nullable=False),
        sa.Column("angle_deg", sa.Double(), nullable=False),
        sa.Column("length_px", sa.Double(), nullable=False),
        sa.Column("defocus_fwhm", sa.Double(), nullable=False),
        sa.Column("magnitude", sa.Double()),
        sa.Column("found_snr", sa.Double()),
        sa.ForeignKeyConstraint(
            ["search_id"], ["injection_runs.search_id"], name="fk_injections_search_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_injections"),
    )
    op.create_index("ix_injections_search_id", "injections", ["search_id"])
