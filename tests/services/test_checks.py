import pytest


@pytest.mark.parametrize(
    ("version", "warned"),
    [
        ((3, 40, 1), 1),
        ((3, 44, 6), 0),
        ((3, 45, 0), 1),
        ((3, 50, 7), 0),
        ((3, 51, 2), 1),
        ((3, 51, 3), 0),
    ],
)
def test_check_warns_of_the_wal_reset_fault_and_still_passes(
    cli, tmp_path, monkeypatch, version, warned
):
    monkeypatch.setattr("sqlite3.sqlite_version_info", version)
    reply = cli("check", "--watch", tmp_path, "--database", tmp_path / "a.db", "--format", "json")
    assert (reply.status, reply.out.count("WAL-reset")) == (0, warned)
