import re
from concurrent.futures import ThreadPoolExecutor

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
    reply = cli("vet", found, "artefact", "--note", "a spike", "--database", location)
    assert (reply.status, reply.out) == (0, f"detection {found}: artefact\n")
    assert client.get(f"/api/detections/{found}/verdicts").json()[0]["note"] == "a spike"
    assert queued_alerts(database)[-1] == ("retraction", "staff")


def test_vet_command_names_what_is_wrong(sqlite, cli):
    for arguments, status, cause in [
        ((7, "real"), 1, "no detection 7"),
        ((7, "bogus"), 2, "bogus"),
        ((7, "real", "--note", "x" * 2001), 2, "--note"),
    ]:
        reply = cli("vet", *arguments, "--database", sqlite.name)
        assert reply.status == status and cause in reply.err
