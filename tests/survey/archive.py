"""Made-up nights of ILMT tiles, stored as the daemon would store them."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import cycle

from sqlalchemy import func, insert, select

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.queue.results import passage_values
from ilmt_streaks.survey.report.build import build_report
from ilmt_streaks.survey.settings import SurveySettings
from tests.sky.passes import scan_frame
from tests.store.made_up import passage

NIGHT = date(2022, 1, 22)
EVENING = datetime(2022, 1, 22, 14, tzinfo=UTC)
TILE_S, WIDTH_DEG, AREA_DEG2, LONGITUDE_DEG = 100.0, 0.4, 0.16, 79.6853


def tile(begins, tile_s=TILE_S, **changes):
    """It stands for the `tile_s` from `begins`. Its pixels were exposed over twice that time."""
    half = timedelta(seconds=tile_s / 2)
    usual = {
        "path": f"/frames/{begins:%Y%m%d-%H%M%S}.fits",
        "start_utc": begins - half,
        "end_utc": begins + 3 * half,
        "observed_s": tile_s,
        "exposure_s": tile_s,
        "width_deg": WIDTH_DEG,
        "area_deg2": AREA_DEG2,
    }
    return replace(scan_frame(begins), **usual | changes)


def tile_starts(count, first=EVENING, tile_s=TILE_S):
    return [first + timedelta(seconds=tile_s * number) for number in range(count)]


def track_at(moment, **changes):
    return passage(utc_earliest=moment, utc_latest=moment, **{"kind": "orbital"} | changes)


def report_of(database, first=NIGHT, last=NIGHT, **survey):
    with database.read() as connection:
        return build_report(connection, first, last, PipelineSettings(), SurveySettings(**survey))


def add_night(connection, night, count, tile_s=TILE_S, first=None, **changes):
    """Adjoining tiles, in bulk. Returns each one's id, which its search shares, and its middle."""
    first_id = (connection.scalar(select(func.max(tables.frames.c.id))) or 0) + 1
    starts = tile_starts(count, first or EVENING + (night - NIGHT), tile_s)
    usual = tile(EVENING, tile_s, **changes)
    search = _stored(usual.as_row(), tables.searches)
    search |= {"counted": True, "settings_hash": "0" * 16, "software_version": "0"}
    frame = {"size_bytes": 0, "written_bytes": 0, "status": "done", "night": night}
    frames, searches = [], []
    for number, start in enumerate(starts, first_id):
        times = {"start_utc": usual.start_utc + (start - EVENING), "scan_start_utc": start}
        times |= dict.fromkeys(["end_utc", "searched_utc"], usual.end_utc + (start - EVENING))
        searches.append(search | times | {"id": number, "frame_id": number})
        own = {"id": number, "path": f"/frames/{number}.fits", "sha256": f"{number:064x}"}
        moments = dict.fromkeys(["modified_utc", "arrived_utc", "observed_utc"], times["start_utc"])
        frames.append(frame | own | moments)
    connection.execute(insert(tables.frames), frames)
    connection.execute(insert(tables.searches), searches)
    half = timedelta(seconds=tile_s / 2)
    return [(number, start + half) for number, start in enumerate(starts, first_id)]


def add_detections(connection, found, **shared):
    """Each of `found` is a tile as `add_night` returns it, and the detection's own fields."""
    usual = passage_values(passage(**{"kind": "orbital"} | shared), EVENING, LONGITUDE_DEG)
    usual = _stored(usual, tables.detections)
    rows = [
        usual | {"search_id": search_id, "observed_utc": middle, "night": middle.date()} | fields
        for (search_id, middle), fields in found
    ]
    if rows:
        names = {name for row in rows for name in row}
        connection.execute(insert(tables.detections), [dict.fromkeys(names) | row for row in rows])


def add_injections(connection, by_search, kinds=("orbital",)):
    """For each search's id, pairs of an injected S/N and the one found, or None.

    The tracks are of the `kinds` in turn.
    """
    shape = {"angle_deg": 45.0, "length_px": 3000.0, "defocus_fwhm": 0.0}
    runs = [{"search_id": search_id, "finished_utc": EVENING} for search_id in by_search]
    rows = [
        shape | {"search_id": search_id, "snr": snr, "found_snr": found_snr}
        for search_id, pairs in by_search.items()
        for snr, found_snr in pairs
    ]
    rows = [row | {"kind": kind} for row, kind in zip(rows, cycle(kinds))]
    connection.execute(insert(tables.injection_runs), runs)
    connection.execute(insert(tables.injections), rows)


def _stored(row, table):
    return {name: value for name, value in row.items() if name in table.c and value is not None}
