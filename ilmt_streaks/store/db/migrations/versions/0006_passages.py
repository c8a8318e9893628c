"""Each line's reliability, and the checksum of the network that gave it."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    _add_measurements()


def _add_measurements() -> None:
    for table, kind, names in (
        ("detections", sa.Double(), "reliability"),
        ("searches", sa.Text(), "model_checksum"),
    ):
        for name in names.split():
            op.add_column(table, sa.Column(name, kind))
