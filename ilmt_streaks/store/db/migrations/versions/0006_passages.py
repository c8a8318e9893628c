"""Passages as rows of their own, what each destination was told, and more measurements."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_OF_AN_ORBIT = (
    "norad_id object_name cross_track_arcmin time_residual_s angle_residual_deg element_age_days "
    "range_km rate_deg_s rate_source assumed_height_km height_km height_err_km magnitude "
    "magnitude_err size_m"
)


def upgrade() -> None:
    _add_measurements()
    _add_orbits_and_provenance()
    _add_passages()
    _fill_passages()
    _drop_succession()
    _add_told()
    _apply_meteor_verdicts()
    _add_ccds_and_clocks()
    _add_jobs()
    _add_doubts_of_the_scan()
    _add_ends_in_the_file()
    _add_star_fits()


def _add_star_fits() -> None:
    op.create_table(
        "star_fits",
        sa.Column("search_id", sa.Integer(), nullable=False, autoincrement=False),
        sa.Column("fit", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_star_fits_search_id"),
        sa.PrimaryKeyConstraint("search_id", name="pk_star_fits"),
    )


def _add_ends_in_the_file() -> None:
    for name in ("file_x0", "file_y0", "file_x1", "file_y1"):
        op.add_column("detections", sa.Column(name, sa.Double()))


def _add_doubts_of_the_scan() -> None:
    for name in ("scan_doubt", "contradiction"):
        op.add_column("searches", sa.Column(name, sa.Text()))
    op.execute(
        "UPDATE searches SET scan_doubt = 'it was searched before the clock could be confirmed' "
        "WHERE position_source = 'clock'"
    )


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
        ("detections", sa.DateTime(timezone=True), "predicted_utc"),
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


def _flag(name: str, default: bool) -> sa.Column[bool]:
    usual = sa.true() if default else sa.false()
    return sa.Column(name, sa.Boolean(), nullable=False, server_default=usual)


def _is_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def _add_passages() -> None:
    op.create_table(
        "passages",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("track_key", sa.Text()),
        sa.Column("verdict_id", sa.Integer()),
        _flag("untold", False),
        sa.ForeignKeyConstraint(["verdict_id"], ["verdicts.id"], name="fk_passages_verdict_id"),
        sa.PrimaryKeyConstraint("id", name="pk_passages"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_passages_track_key", "passages", ["track_key"])
    op.create_index("ix_passages_untold", "passages", ["untold"])
    for column in (
        _flag("lapsed", False),
        _flag("listed", True),
        _flag("leads", True),
        _flag("on_camera", False),
        _flag("is_makeshift", False),
        sa.Column("seam_id", sa.Integer()),
        sa.Column("passage_id", sa.Integer()),
        sa.Column("measured", sa.JSON()),
    ):
        op.add_column("detections", column)


def _fill_passages() -> None:
    """Make a passage of each chain of `superseded_by`, with the id of its last detection."""
    op.execute(
        "UPDATE detections SET lapsed = TRUE "
        "WHERE search_id IN (SELECT id FROM searches WHERE NOT counted)"
    )
    op.execute(
        "UPDATE detections SET listed = FALSE, leads = FALSE "
        "WHERE lapsed OR superseded_by IS NOT NULL"
    )
    op.execute("UPDATE detections SET passage_id = id WHERE rejected IS NULL")
    connection = op.get_bind()
    superseded = "SELECT id, superseded_by FROM detections WHERE superseded_by IS NOT NULL"
    successors = {row.id: row.superseded_by for row in connection.execute(sa.text(superseded))}
    for detection_id in successors:
        chain = [detection_id]
        while chain[-1] in successors and successors[chain[-1]] not in chain:
            chain.append(successors[chain[-1]])
        # A chain that closes on itself has no last detection.
        last = min(chain) if chain[-1] in successors else chain[-1]
        statement = sa.text("UPDATE detections SET passage_id = :last WHERE id = :id")
        connection.execute(statement, {"last": last, "id": detection_id})
    op.create_index("ix_detections_passage_id", "detections", ["passage_id"])
    op.execute(
        "INSERT INTO passages (id, track_key, verdict_id) SELECT id, track_key, "
        "(SELECT max(verdicts.id) FROM verdicts WHERE verdicts.detection_id = detections.id) "
        "FROM detections WHERE id IN (SELECT passage_id FROM detections)"
    )
    op.execute(
        "UPDATE passages SET untold = TRUE WHERE id IN "
        "(SELECT passage_id FROM detections JOIN identity_changes ON detection_id = detections.id)"
    )
    if not _is_sqlite():
        op.execute("SELECT setval(pg_get_serial_sequence('passages', 'id'), max(id)) FROM passages")


def _drop_succession() -> None:
    """Keep of `superseded_by` only what no geometry can tell: the pieces that a seam joined."""
    op.drop_table("identity_changes")
    for name in ("listing", "strongest", "superseded_by"):
        op.drop_index(f"ix_detections_{name}", "detections")
    op.execute(
        "UPDATE detections SET superseded_by = NULL WHERE superseded_by IS NOT NULL AND "
        "(is_copy OR lapsed OR superseded_by IN (SELECT id FROM detections WHERE lapsed))"
    )
    op.execute("ALTER TABLE detections DROP COLUMN is_copy")
    op.execute("ALTER TABLE detections RENAME COLUMN superseded_by TO piece_of")

    def index(name: str, condition: str, *columns: str | sa.TextClause) -> None:
        where = sa.text(condition)
        op.create_index(name, "detections", columns, sqlite_where=where, postgresql_where=where)

    listed = f"listed = {1 if _is_sqlite() else 'true'} AND rejected IS NULL"
    filtered = ["search_id", "night", "verdict", "kind", "correlation"]
    filtered += ["ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg", "listed", "rejected"]
    index("ix_detections_listing", listed, sa.text("observed_utc DESC"), "id", "snr", *filtered)
    index("ix_detections_strongest", listed, "snr", "id", "observed_utc", *filtered)
    index("ix_detections_piece_of", "piece_of IS NOT NULL", "piece_of")


def _add_told() -> None:
    """Work out what each destination holds, by obeying its alerts as a receiver would."""
    told = op.create_table(
        "told",
        sa.Column("detection_id", sa.Integer(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("facts", sa.JSON(), nullable=False),
        sa.Column("retracted", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["detection_id"], ["detections.id"], name="fk_told_detection_id"),
        sa.PrimaryKeyConstraint("detection_id", "destination", name="pk_told"),
    )
    query = sa.text(
        "SELECT alert_id, destination, type, payload FROM alerts "
        "WHERE detection_id IS NOT NULL ORDER BY id"
    )
    query_with_types = query.columns(payload=sa.JSON()).execution_options(yield_per=1000)
    held: dict[tuple[str, int], dict[str, Any]] = {}
    obeyed = set()
    for alert in op.get_bind().execute(query_with_types):
        if (alert.alert_id, alert.destination) in obeyed:  # It has a row for each recipient.
            continue
        obeyed.add((alert.alert_id, alert.destination))
        for replaced_id in alert.payload.get("replaces", ()):
            held.pop((alert.destination, replaced_id), None)
        detection = alert.payload["detection"]
        held[alert.destination, detection["id"]] = {
            "destination": alert.destination,
            "detection_id": detection["id"],
            "facts": _facts(detection),
            "retracted": alert.type == "retraction",
        }
    op.bulk_insert(told, list(held.values()))


def _facts(detection: dict[str, Any]) -> dict[str, Any]:
    correlation, verdict = detection.get("correlation"), detection.get("verdict")
    return {
        "kind": detection.get("kind") or ("orbital" if correlation == "correlated" else "unknown"),
        "correlation": correlation,
        "norad_id": detection.get("norad_id"),
        "verdict": verdict if verdict in ("meteor", "artefact") else None,
        "has_motion": any(map(detection.get, ("direction_deg", "utc0", "utc1"))),
    }


def _apply_meteor_verdicts() -> None:
    """List what a person called a meteor as one, and keep the measured values aside."""
    shown: dict[str, Any] = dict.fromkeys(_OF_AN_ORBIT.split())
    shown |= {"kind": "meteor", "meteor_probability": 1.0}
    shown |= {"correlation": "unchecked", "correlation_reason": "it is a meteor"}
    names = ("id", "verdict", *shown)
    table = sa.table("detections", *map(sa.column, names), sa.column("measured", sa.JSON()))
    connection = op.get_bind()
    for row in connection.execute(sa.select(table).filter_by(verdict="meteor")).mappings().all():
        measured = {name: row[name] for name, value in shown.items() if row[name] != value}
        if measured:
            values = shown | {"measured": measured}
            connection.execute(sa.update(table).filter_by(id=row["id"]).values(values))


def _add_ccds_and_clocks() -> None:
    op.add_column("searches", sa.Column("ccd", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("searches", sa.Column("clock_shift_s", sa.Double()))
    op.drop_index("ix_searches_uncounted", "searches")
    op.drop_index("ix_searches_counted", "searches")
    op.create_index(
        "ix_searches_counted",
        "searches",
        ["frame_id", "ccd"],
        unique=True,
        sqlite_where=sa.text("counted = 1"),
        postgresql_where=sa.text("counted"),
    )
    op.create_table(
        "noise_patterns",
        sa.Column("search_id", sa.Integer(), nullable=False, autoincrement=False),
        sa.Column("pattern", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_noise_patterns_search_id"),
        sa.PrimaryKeyConstraint("search_id", name="pk_noise_patterns"),
    )


def _add_jobs() -> None:
    def count(name: str) -> sa.Column[int]:
        return sa.Column(name, sa.Integer(), nullable=False, server_default="0")

    def claimed_by() -> sa.Column[str]:
        return sa.Column("claimed_by", sa.Text(), nullable=False, server_default="daemon")

    for table in ("frames", "seams"):
        op.add_column(table, claimed_by())
        op.add_column(table, _flag("dismissed", False))
    op.add_column("frames", sa.Column("written_crc", sa.BigInteger()))
    op.add_column("frames", sa.Column("other_sha256", sa.JSON()))
    for side in ("search_id", "neighbour_id"):
        op.create_index(f"ix_seams_{side}", "seams", [side])
    op.add_column("seams", count("attempts"))
    op.add_column("seams", sa.Column("finished_utc", sa.DateTime(timezone=True)))
    op.execute("UPDATE seams SET finished_utc = not_before_utc WHERE status = 'failed'")
    op.create_table(
        "chores",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False, server_default="queued"),
        claimed_by(),
        sa.Column("error", sa.Text()),
        count("attempts"),
        count("failures"),
        _flag("dismissed", False),
        sa.Column("not_before_utc", sa.DateTime(timezone=True)),
        sa.Column("finished_utc", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(["search_id"], ["searches.id"], name="fk_chores_search_id"),
        sa.PrimaryKeyConstraint("id", name="pk_chores"),
    )
    op.create_index("ix_chores_search_id_kind", "chores", ["search_id", "kind"], unique=True)
    op.create_index("ix_chores_status_search_id", "chores", ["status", "search_id"])
