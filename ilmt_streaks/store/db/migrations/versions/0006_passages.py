"""Each line's reliability, and the checksum of the network that gave it."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    _add_measurements()
    _add_orbits_and_provenance()


def _add_measurements() -> None:
    for table, kind, names in (
        ("detections", sa.Double(), "reliability"),
        ("searches", sa.Text(), "model_checksum"),
    ):
        for name in names.split():
            op.add_column(table, sa.Column(name, kind))


def _add_orbits_and_provenance() -> None:
    for table, kind, names in (
        ("detections", sa.Double(), "height_min_km height_max_km size_min_m size_max_m"),
        ("detections", sa.Double(), "inclination_deg inclination_min_deg inclination_max_deg"),
        ("detections", sa.Double(), "magnitude_1000km magnitude_1deg_s"),
        ("detections", sa.Text(), "cospar_id filter"),
        ("searches", sa.Text(), "star_list star_list_checksum"),
        ("orbits", sa.Text(), "cospar_id"),
    ):
        for name in names.split():
            op.add_column(table, sa.Column(name, kind))
    op.execute(
        "UPDATE detections SET filter = "
        "(SELECT searches.filter FROM searches WHERE searches.id = detections.search_id)"
    )
    op.create_table(
        "catalogue_files",
        sa.Column("checksum", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("records", sa.Integer(), nullable=False),
        sa.Column("first_epoch", sa.DateTime(timezone=True), nullable=False),
        sa.Column("last_epoch", sa.DateTime(timezone=True), nullable=False),
        sa.Column("imported_utc", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("checksum", name="pk_catalogue_files"),
    )
