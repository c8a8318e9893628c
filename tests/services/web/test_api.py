import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import frames
from ilmt_streaks.store.heartbeat import beat
from ilmt_streaks.survey.exports import ExportFormat
from tests.services.web.consoles import BEARER
from tests.services.web.records import add_detections, add_failure
from tests.store.made_up import passage
from tests.store.records import arrive

ODD_VALUES = ["", "-1", "0", "9" * 30, "2147483648", "1e999", "nan", "\0", "'--", "%", "\xe9"]
ODD_VALUES += ["0001-01-01", "9999-12-31", "0001-01-01T00:00+14:00", "9999-12-31T23:59-14:00"]
PLACE = {"ra0_deg": 10.0, "dec0_deg": 29.0, "ra1_deg": 10.4, "dec1_deg": 29.0}


def ids(client, **query):
    return [row["id"] for row in client.get("/api/detections", params=query).json()]


def gauges(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return {each.labels.get("status", each.name): each.value for each in samples}


@pytest.mark.parametrize("listing", ["frames", "detections"])
def test_rows_are_those_of_the_command_line(database, location, client, cli, listing):
    add_detections(database, passage(), passage(snr=9.0))
    printed = json.loads(cli(listing, "--format", "json", "--database", location).out)
    assert printed and client.get(f"/api/{listing}").json() == printed


def test_each_filter_is_applied(database, client):
    start = datetime(2026, 1, 22, 18, tzinfo=UTC)
    add_detections(database, passage(), path="/old.fits", start_utc=start - timedelta(days=2))
    special = passage(snr=50.0, flags=("wide",), correlation="correlated", norad_id=5, **PLACE)
    line = passage(rejected="a spike")
    add_detections(database, special, start_utc=start, rejected=(line,))
    client.post("/api/detections/2/verdicts", json={"verdict": "real"}, headers=BEARER)
    for name, value in {
        "night": "2026-01-22",
        "since": "2026-01-22T00:00",
        "min_snr": 30,
        "flag": "wide",
        "correlation": "correlated",
        "norad_id": 5,
        "verdict": "real",
        "frame_id": 2,
        "cone": "10.2,29,0.05",
        "limit": 1,
    }.items():
        assert ids(client, **{name: value}) == [2], name
    assert ids(client, until="2026-01-22") == ids(client, offset=1) == [1]
    assert ids(client, rejected=True) == [3]
    assert client.get("/api/detections?limit=1").headers["x-total-count"] == "2"
    assert client.get("/api/frames?status=failed").json() == []


def test_exports_are_whole_or_refused(sqlite, start_console, monkeypatch):
    add_detections(sqlite, passage(), passage(snr=9.0))
    client = start_console(sqlite)
    replies = {form: client.get(f"/api/detections?format={form}") for form in ExportFormat}
    for form in (ExportFormat.TDM, ExportFormat.IOD):
        assert "measured time" in replies.pop(form).json()["detail"]
    assert all("attachment" in each.headers["content-disposition"] for each in replies.values())
    rows = csv.DictReader(io.StringIO(replies[ExportFormat.CSV].text))
    assert [row["snr"] for row in rows] == ["20.0", "9.0"]
    monkeypatch.setattr("ilmt_services.web.api.MAX_ROWS", 1)
    assert "narrow the filters" in client.get("/api/detections?format=csv").json()["detail"]


def test_no_parameter_gives_a_server_error(database, client):
    add_detections(database, passage(**PLACE))
    paths = client.get("/openapi.json").json()["paths"]
    asked = [
        (path, each["name"])
        for path in ("/api/frames", "/api/detections")
        for each in paths[path]["get"]["parameters"]
    ]
    asked += [("/detections", "offset"), ("/detections", "flag"), ("/statistics", "from")]
    assert len(asked) > 20
    for path, name in asked:
        for value in ODD_VALUES:
            assert client.get(path, params={name: value}).status_code in (200, 422), (name, value)


def test_bad_requests_are_refused_with_their_cause(client):
    for path, status, cause in [
        ("/api/detections?min_snr=high", 422, "min_snr"),
        ("/api/detections?minsnr=5", 422, "minsnr"),
        ("/api/detections?cone=1,2", 422, "RA,DEC,RADIUS"),
        ("/detections?night=yesterday", 422, "night"),
        ("/statistics/report?from=2026-02-01&to=2026-01-01", 422, "is after"),
        ("/api/detections/7", 404, "no detection 7"),
        ("/detections/7", 404, "no detection 7"),
        ("/detections/99999999999", 422, "detection_id"),
        ("/api/detections/7/verdicts", 404, "no detection 7"),
        ("/api/detections/7/track.png", 404, "no track picture"),
        ("/api/detections/7/other.png", 422, "kind"),
        ("/static/..%2fapp.py", 404, "Not Found"),
        ("/static/%00", 404, "Not Found"),
    ]:
        reply = client.get(path)
        assert (reply.status_code, cause in reply.text) == (status, True), path


def test_bad_verdicts_are_refused(database, client):
    add_detections(database, passage())
    url, headers = "/api/detections/1/verdicts", BEARER | {"Content-Type": "application/json"}
    notes = [b'"\\ud800"', b"NaN", b'"%s"' % (b"x" * 2001)]
    bodies = [b"", b"{", b"[]", b"\xff", b'{"verdict": "good"}', b'{"\\ud800": 1}', b"[" * 5000]
    for body in bodies + [b'{"verdict": "real", "note": %s}' % note for note in notes]:
        assert client.post(url, content=body, headers=headers).status_code in (400, 422), body
    assert client.get(url).json() == []


def test_health_follows_progress_not_the_process(database, client):
    with database.write() as connection:
        beat(connection, {})
        arrive(connection, "/frames/stuck.fits")
    assert client.get("/healthz").status_code == 200
    with database.write() as connection:
        connection.execute(update(frames).values(arrived_utc=utc_now() - timedelta(hours=1)))
    reply = client.get("/healthz")
    assert (reply.status_code, reply.json()["backlog"]) == (503, 1)
    assert any("waiting, the oldest" in problem for problem in reply.json()["problems"])


def test_metrics_count_what_is_stored(database, client):
    assert "ilmt_streaks_latency_seconds" not in gauges(client)
    add_detections(database, passage(), passage(), told=["staff"])
    add_failure(database, "/frames/bad.fits", "not FITS")
    found = gauges(client)
    assert (found["done"], found["failed"], found["queued"]) == (1, 1, 0)
    assert found["ilmt_streaks_detections"] == found["ilmt_streaks_undelivered_alerts"] == 2
    assert found["ilmt_streaks_daemon_up"] == 0 <= found["ilmt_streaks_latency_seconds"]


def test_broken_database_is_reported_as_unavailable(database, client):
    with database.write() as connection:
        connection.execute(text("DROP TABLE daemon"))
    for path in ("/", "/healthz", "/metrics"):
        reply = client.get(path)
        assert reply.status_code == 503 and "daemon" in reply.text


def test_port_in_use_is_named(sqlite, start_console, cli, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    port = start_console(sqlite).base_url.port
    reply = cli("web", "--port", port, "--database", sqlite.name)
    assert reply.status == 2 and f"port {port}" in reply.err
