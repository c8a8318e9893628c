import os
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone

from sqlalchemy import text

from ilmt_streaks.pipeline.results import Candidate, FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.clock_jumps import forget_the_future
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.queue import arrivals, chores, frame_queue, jobs, outbox
from ilmt_streaks.store.queue.archive import Archive
from ilmt_streaks.store.queue.results import save_search, settings_hash
from ilmt_streaks.store.read.queries import Span, list_detections, list_frames
from tests.store.made_up import frame_result, passage
from tests.store.records import arrive, fail_next, store_result

DUSK = datetime(2026, 1, 22, 14, 0, 0, 250_000, tzinfo=UTC)


def paths_of(connection, claim):
    return arrivals.source_of(connection, claim.id).paths


def test_every_field_of_a_result_comes_back(database):
    found = passage(
        flags=("wide",),
        reliability=0.75,
        light_curve=(1.5, None),
        utc_earliest=DUSK,
        utc_latest=DUSK + timedelta(seconds=102),
        candidates=(Candidate(**CANDIDATE),),
    )
    result = frame_result("/a.fits", start_utc=DUSK, warnings=("odd",), detections=(found,))
    result = replace(result, model_checksum="0f" * 32)
    with database.write() as connection:
        store_result(connection, result)
        [frame] = list_frames(connection, Span())
        [detection] = list_detections(connection, Span())
    assert frame.items() >= result.as_row().items()
    assert detection.items() >= found.as_row().items()
    assert FrameResult.from_row(frame) == replace(result, detections=())
    assert Passage.from_row(detection) == found


CANDIDATE = {
    "norad_id": 100_001,
    "object_name": "DEB",
    "cross_track_arcmin": 0.5,
    "time_residual_s": 0.1,
    "angle_residual_deg": 0.2,
}


def test_newest_frame_is_claimed_first_and_only_once(database):
    with database.write() as connection:
        for name, mtime_ns in [("/old", 10**9), ("/new", 3 * 10**9), ("/middle", 2 * 10**9)]:
            arrive(connection, name, mtime_ns=mtime_ns)
        names = [paths_of(connection, frame_queue.claim_next(connection))[0].name for _ in range(3)]
        assert names == ["new", "middle", "old"]
        assert frame_queue.claim_next(connection) is None


def test_lapsed_claim_cannot_end_a_frame(database):
    with database.write() as connection:
        arrive(connection, "/a.fits")
        lapsed = frame_queue.claim_next(connection)
        assert jobs.release_abandoned(connection, "reprocess") == 0
        assert jobs.release_abandoned(connection, "daemon", [lapsed]) == 0
        assert jobs.release_abandoned(connection, "daemon") == 1
        current = frame_queue.claim_next(connection)
        assert not jobs.end(connection, lapsed)
        assert jobs.end(connection, current)
        assert not jobs.end(connection, current, "failed", "too late")


def test_unfinished_copy_of_a_known_frame_leaves_no_trace(database):
    with database.write() as connection:
        arrive(connection, "/a.fits", "whole")
        arrive(connection, "/b.fits", "wh")
        assert arrive(connection, "/b.fits", "whole", grew=True) is None
        assert [frame["path"] for frame in list_frames(connection, Span())] == ["/a.fits"]


def test_any_name_is_stored_as_text_and_found_again(database):
    name = os.fsdecode(b"/caf\xe9 '); DROP TABLE frames; --%\n.fits")
    with database.write() as connection:
        arrive(connection, name)
        claim = frame_queue.claim_next(connection)
        assert jobs.end(connection, claim, "failed", f"{name}: a \0 in the header")
        assert [str(path) for path in paths_of(connection, claim)] == [name]
        assert [state.path for state in arrivals.known_files(connection)] == [name]


def test_only_the_latest_search_of_a_frame_counts(database):
    result = frame_result("/a.fits", detections=(passage(),), rejected=(passage(rejected="bleed"),))
    with database.write() as connection:
        store_result(connection, result)
        [latest] = save_search(connection, 1, [result], PipelineSettings(hdu=1), utc_now())
        assert connection.scalars(text("SELECT id FROM v_detections")).all() == [latest]
        assert connection.scalars(text("SELECT n_detections FROM v_frames")).all() == [1]
        assert connection.scalars(text("SELECT rejected FROM v_rejected_lines")).all() == ["bleed"]
        assert connection.scalar(text("SELECT count(*) FROM detections")) == 4


def test_filters_select_by_night_time_snr_and_flags(database):
    def snrs(span=None, **filters):
        return [row["snr"] for row in list_detections(connection, span or Span(), **filters)]

    with database.write() as connection:
        for hours, snr, flags in [(0, 8, ()), (10.5, 20, ("wide", "curved")), (24, 30, ("wide",))]:
            start, found = DUSK + timedelta(hours=hours), passage(snr=snr, flags=flags)
            store_result(connection, frame_result(f"/{snr}", start_utc=start, detections=(found,)))
        in_india = DUSK.astimezone(timezone(timedelta(hours=5.5)))
        assert snrs(Span(night=date(2026, 1, 22))) == [20, 8]
        assert snrs(Span(since=in_india, until=DUSK + timedelta(hours=24))) == [20, 8]
        assert snrs(Span(limit=1)) == [30]
        assert snrs(min_snr=20) == [30, 20]
        assert snrs(flags=["wide", "curved"]) == [20]
        assert snrs(flags=["w%"]) == snrs(flags=["wid"]) == []
        assert list(list_frames(connection, Span(), status="failed")) == []


def test_night_turns_at_local_noon():
    before, after = (datetime(2026, 1, 22, 6, minute, tzinfo=UTC) for minute in (35, 45))
    assert night_of(before, 79.6853) == date(2026, 1, 21)
    assert night_of(after, 79.6853) == date(2026, 1, 22)
    assert night_of(DUSK, 250) == night_of(DUSK, -110) == date(2026, 1, 21)


def test_settings_hash_follows_the_values():
    assert settings_hash(PipelineSettings()) == settings_hash(PipelineSettings(instrument="auto"))
    assert settings_hash(PipelineSettings()) != settings_hash(PipelineSettings(hdu=1))


def test_update_never_overtakes_its_initial_alert_but_others_do(database):
    with database.write() as connection:
        first, second = store_result(connection, frame_result("/a", detections=(passage(),) * 2))
        for kind, detection_id in [("initial", first), ("update", first), ("retraction", second)]:
            outbox.add(
                connection, ["hook"], outbox.new_payload(kind, {}), detection_id=detection_id
            )
        order = []
        for error in ["down", None, None, None]:
            alert = outbox.take_next(connection, outbox.Route("hook", ""))
            if error:
                outbox.record_failure(connection, alert, error, refused=False)
            else:
                outbox.record_delivery(connection, alert)
            order.append(alert.payload["type"])
    assert order == ["initial", "retraction", "initial", "update"]


def test_injection_goes_before_its_frame_s_addition_and_a_fresh_tile_waits(database):
    settings, taken = PipelineSettings(), []
    with database.write() as connection:
        for name, end_utc in (("/a", DUSK), ("/b", None), ("/c", utc_now())):
            store_result(connection, frame_result(name, end_utc=end_utc, position_source="wcs"))
        chores.add_injections(connection, settings, inject_every=2)
        assert chores.add_additions(connection, ilmt_only=True) == 0
        assert chores.add_additions(connection, ilmt_only=False) == 3
        forget_the_future(connection, 60)
        while claim := chores.claim_next(connection, settings, wait=True):
            chore = chores.read(connection, claim.id)
            taken.append((chore.kind[0], chore.search_id))
            jobs.end(connection, claim)
        assert taken == [("i", 3), ("i", 1), ("a", 1), ("a", 2)]
        assert chores.claim_next(connection, settings, wait=False)


def test_failure_is_dismissed_only_when_its_last_file_has_gone(database):
    with database.write() as connection:
        for name in ("/a.fits", "/copy.fits"):
            arrive(connection, name, "the same")
        fail_next(connection, "not a frame")
        assert sorted(frame_queue.failed_paths(connection, DUSK)) == ["/a.fits", "/copy.fits"]
        assert frame_queue.dismiss_deleted(connection, ["/a.fits"]) == []
        assert frame_queue.dismiss_deleted(connection, ["/a.fits", "/copy.fits"]) == [1]
        assert Archive(PipelineSettings()).count_outdated(connection, "/") == 0
