"""The kind of each detection, and its range from defocus."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    _add_kinds()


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
