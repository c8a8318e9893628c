from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy import select

from ilmt_services.alerts.rules import plan_alerts
from ilmt_services.settings import Destination
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store import verdicts
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.db.tables import alerts
from ilmt_streaks.store.queue import chores, jobs, outbox, seams
from ilmt_streaks.store.queue.records import Join
from ilmt_streaks.store.queue.results import save_search
from ilmt_streaks.store.read.queries import Span, get_detection, list_detections
from tests.sky.passes import NIGHT, ROW_S, scan_frame
from tests.store.made_up import passage
from tests.store.records import store_result

TILE = timedelta(seconds=4096 * ROW_S)
HOOK = Destination(webhook="http://127.0.0.1/")


@pytest.fixture
def connection(database):
    with database.write() as opened:
        yield opened


def tile(number, *passages):
    start = NIGHT + number * TILE
    times = {"start_utc": start - TILE / 2, "end_utc": start + 1.5 * TILE}
    return scan_frame(start, path=f"/{number}.fits", detections=passages or (passage(),), **times)


def store_tiles(connection, *numbers):
    """Returns the id of each tile's detection."""
    ids = []
    for number in numbers:
        ids += store_result(connection, tile(number))
        seams.add_seams(connection, get_detection(connection, ids[-1])["frame_id"])
    return ids


def search_again(connection, frame_id, result):
    ids = save_search(connection, frame_id, [result], PipelineSettings(hdu=0), NIGHT)
    seams.add_seams(connection, frame_id)
    return ids


def next_seam(connection):
    """Returns the claim and the seam."""
    claim = seams.claim_next(connection, "daemon")
    return claim and (claim, seams.read(connection, claim.id))


def finish(connection, claimed, joins):
    claim, seam = claimed
    return seams.save(connection, seam, joins) if jobs.end(connection, claim) else []


def join(connection, seam, *pieces):
    whole = Join(search_id=seam[1].tiles[0].search_id, passage=passage(snr=30.0), replaces=pieces)
    return finish(connection, seam, [whole])


def listed(connection):
    return sorted(row["id"] for row in list_detections(connection, Span()))


def test_seams_that_share_a_tile_are_not_handed_out_together(connection):
    store_tiles(connection, 0, 2, 9)
    assert not jobs.has_queued(connection, tables.seams)
    store_tiles(connection, 1)
    first = next_seam(connection)
    assert len(first[1].neighbours) == 1
    assert next_seam(connection) is None
    finish(connection, first, [])
    second = next_seam(connection)
    assert {first[1].name, second[1].name} == {f"the seam of {n}.fits and 1.fits" for n in (0, 2)}


def test_joined_passage_keeps_the_verdict_and_its_history(connection):
    pieces = store_tiles(connection, 0, 1)
    verdicts.record_verdict(connection, pieces[0], "unsure", None, None)
    verdicts.record_verdict(connection, pieces[1], "real", "seen by eye", None)
    [whole] = join(connection, next_seam(connection), *pieces)
    assert listed(connection) == [whole]
    assert get_detection(connection, whole)["verdict"] == "real"
    assert [each["verdict"] for each in verdicts.history(connection, whole)] == ["real", "unsure"]


def test_new_search_of_a_tile_gives_back_the_other_s_piece_and_keeps_verdicts(connection):
    pieces = store_tiles(connection, 0, 1)
    [whole] = join(connection, next_seam(connection), *pieces)
    verdicts.record_verdict(connection, whole, "artefact", None, None)
    same, other = search_again(
        connection, 1, tile(0, passage(x1=190.0, y1=86.0), passage(y0=900.0))
    )
    assert listed(connection) == [pieces[1], same, other]
    assert [get_detection(connection, each)["verdict"] for each in (same, other)] == [
        "artefact",
        None,
    ]
    assert seams.claim_next(connection, "daemon", seams.SEARCHED_ALIKE) is None
    assert next_seam(connection)[1].tiles[0].detection_ids == (pieces[1],)


def test_result_of_a_seam_whose_tile_was_searched_meanwhile_is_dropped(connection):
    pieces = store_tiles(connection, 0, 1)
    seam = next_seam(connection)
    [new] = search_again(connection, 2, tile(1))
    assert join(connection, seam, *pieces) == []
    assert listed(connection) == [pieces[0], new]
    finish(connection, next_seam(connection), [])
    assert not jobs.has_queued(connection, tables.seams)


def test_update_follows_the_piece_s_alert_and_is_news_to_the_others(connection):
    pieces = store_tiles(connection, 0, 1)
    rules = {"all": {}, "strong": {"min_snr": 25}, "never": {"min_snr": 99}}
    destinations = {name: HOOK.model_copy(update=rule) for name, rule in rules.items()}
    plan_alerts(connection, destinations)
    join(connection, next_seam(connection), *pieces)
    plan_alerts(connection, destinations)
    queued = connection.execute(select(*alerts.c["destination", "type"]).order_by(alerts.c.id))
    assert queued.all() == [*[("all", "initial")] * 2, ("all", "update"), ("strong", "initial")]
    route = outbox.Route("all", "")
    outbox.record_failure(connection, outbox.take_next(connection, route), "down", refused=False)
    assert outbox.take_next(connection, route).payload["type"] == "initial"


def test_piece_joined_to_a_rejected_one_is_retracted(connection):
    pieces = store_tiles(connection, 0, 1)
    verdicts.record_verdict(connection, pieces[0], "artefact", None, None)
    plan_alerts(connection, {"told": HOOK})
    join(connection, next_seam(connection), *pieces)
    plan_alerts(connection, {"told": HOOK, "new": HOOK})
    queued = connection.execute(select(*alerts.c["destination", "type"]).order_by(alerts.c.id))
    assert queued.all() == [("told", "initial"), ("told", "retraction")]


def test_frames_that_stare_have_no_seams(connection):
    store_tiles(connection, 0)
    store_result(connection, replace(tile(1), scan_start_utc=None))
    seams.add_seams(connection, 2)
    assert not jobs.has_queued(connection, tables.seams)


def test_seams_and_chores_get_the_fit_that_the_tile_s_stars_gave(connection):
    for number in (0, 1):
        [found] = store_result(connection, replace(tile(number), star_fit=f"fit {number}"))
        seams.add_seams(connection, get_detection(connection, found)["frame_id"])
    assert [each.result.star_fit for each in next_seam(connection)[1].tiles] == ["fit 0", "fit 1"]
    chores.add_injections(connection, PipelineSettings(), 1)
    claim = chores.claim_injection(connection, "daemon", PipelineSettings())
    assert chores.read(connection, claim.id).baseline.star_fit == "fit 1"
