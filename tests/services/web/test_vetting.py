import html
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from typing import get_args

import pytest

from ilmt_streaks.store.read.queries import Sort
from tests.services.web.consoles import BEARER, TOKEN
from tests.services.web.records import add_detections, queued_alerts
from tests.store.made_up import passage

NEVER_CALLED = "http://127.0.0.1/never-called"


def vet(client, detection_id, verdict, **more):
    url = f"/api/detections/{detection_id}/verdicts"
    return client.post(url, json={"verdict": verdict, **more}, headers=BEARER).raise_for_status()


def test_history_is_kept_and_the_last_verdict_stands(database, client):
    [found] = add_detections(database, passage())
    vet(client, found, "unsure", note="faint'; DROP TABLE verdicts; --\0")
    assert vet(client, found, "real").json()["verdict"] == "real"
    history = client.get(f"/api/detections/{found}/verdicts").json()
    assert [(each["verdict"], each["note"]) for each in history] == [
        ("real", None),
        ("unsure", "faint'; DROP TABLE verdicts; --\ufffd"),
    ]
    assert client.get(f"/api/detections/{found}").json()["verdict"] == "real"


def test_next_to_vet_leads_round_all_that_have_no_verdict(database, client):
    def after(detection_id):
        page = client.get(f"/detections/{detection_id}").text
        return re.findall(r'/detections/(\d+)" data-key="j"', page)

    add_detections(database, *[passage()] * 3)
    vet(client, 2, "real")
    assert (after(3), after(1)) == (["1"], ["3"])
    vet(client, 3, "unsure")
    assert after(1) == []


@pytest.mark.parametrize("sort", get_args(Sort))
def test_queue_follows_its_listing_both_ways_and_keeps_its_night(database, client, sort):
    for number, day in enumerate((21, 22, 22, 23)):
        start_utc = datetime(2026, 1, day, 15 + number, tzinfo=UTC)
        tracks = (passage(snr=10.0), passage(snr=20.0 - number), passage(snr=10.0))
        add_detections(database, *tracks, path=f"/{number}.fits", start_utc=start_utc)
    query = f"?night=2026-01-22&sort={sort}"
    listed = [row["id"] for row in client.get(f"/api/detections{query}").json()]
    address, seen = client.get(f"/vet{query}").headers["location"], []
    while address.startswith("/detections"):
        assert f">{6 - len(seen)} left" in client.get(address).text
        seen.append(int(re.search(r"\d+", address)[0]))
        vet(client, seen[-1], "real")
        back, address = (keyed(client.get(address).text, key) for key in "kj")
        assert back is None if len(seen) == 1 else back.startswith(f"/detections/{seen[-2]}?night")
    assert "Nothing is left to vet" in client.get(address).text
    assert seen == listed and sorted(seen) == [4, 5, 6, 7, 8, 9]
    assert listed[0] == {"newest": 7, "oldest": 6, "strongest": 5, "faintest": 4}[sort]


def keyed(page, key):
    found = re.search(rf'href="([^"]*)" data-key="{key}"', page)
    return found and html.unescape(found[1])


def test_several_verdicts_are_taken_together_or_not_at_all(database, client):
    add_detections(database, *[passage()] * 3, told=["staff"])

    def give(*ids):
        verdicts = {"ids": ids, "verdict": "meteor", "name": "night shift"}
        return client.post("/api/verdicts", json=verdicts, headers=BEARER).status_code

    assert (give(2, 99), give(), give(1, 3, 3)) == (404, 422, 201)
    assert [row["id"] for row in client.get("/api/detections?verdict=meteor").json()] == [1, 3]
    assert [row["name"] for row in client.get("/api/detections/3/verdicts").json()] == [
        "night shift"
    ]
    assert [kind for kind, _ in queued_alerts(database)] == ["initial"] * 3 + ["update"] * 2


def test_rejection_is_retracted_once_and_undone_by_an_update(database, client):
    [found] = add_detections(database, passage(), told=["staff"])
    for verdict in ("real", "artefact", "artefact", "unsure", "real", "artefact"):
        vet(client, found, verdict)
    kinds = ["initial", "retraction", "update", "retraction"]
    assert queued_alerts(database) == [(kind, "staff") for kind in kinds]


def test_simultaneous_rejections_give_one_retraction(database, client):
    [found] = add_detections(database, passage(), told=["staff"])
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: vet(client, found, "artefact"), range(4)))
    assert queued_alerts(database) == [("initial", "staff"), ("retraction", "staff")]


def test_retraction_goes_to_those_who_were_told_and_take_it(sqlite, start_console):
    [found] = add_detections(sqlite, passage(), told=["flag", "choosy", "raised"])
    destinations = {
        "choosy": {"webhook": NEVER_CALLED, "types": ["initial"]},
        "raised": {"webhook": NEVER_CALLED, "min_snr": 1000},
        "new": {"webhook": NEVER_CALLED},
    }
    vet(start_console(sqlite, web={"token": TOKEN}, destinations=destinations), found, "artefact")
    assert queued_alerts(sqlite)[3:] == [("retraction", "flag"), ("retraction", "raised")]


def test_vet_command_records_and_retracts(database, location, client, cli):
    [found] = add_detections(database, passage(), told=["staff"])
    reply = cli(
        "vet", found, "artefact", "--note", "a spike", "--name", "me", "--database", location
    )
    assert (reply.status, reply.out) == (0, f"detection {found}: artefact\n")
    [kept] = client.get(f"/api/detections/{found}/verdicts").json()
    assert (kept["note"], kept["name"]) == ("a spike", "me")
    assert queued_alerts(database)[-1] == ("retraction", "staff")


def test_vet_command_names_what_is_wrong(sqlite, cli):
    for arguments, status, cause in [
        ((7, "real"), 1, "no detection 7"),
        ((7, "bogus"), 2, "bogus"),
        ((7, "real", "--note", "x" * 2001), 2, "--note"),
    ]:
        reply = cli("vet", *arguments, "--database", sqlite.name)
        assert reply.status == status and cause in reply.err
