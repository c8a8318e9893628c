import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from astropy.table import Table

from ilmt_streaks.pipeline.derive.brightness import limiting_magnitude
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import simulate_sky
from ilmt_streaks.simulation.strips import tile_cards
from ilmt_streaks.sky.catalogue_file import read_catalogue
from ilmt_streaks.store import orbits
from ilmt_streaks.store.verdicts import record_verdict
from ilmt_streaks.survey.report.page import render_html
from tests.pipeline.reference import moment, reference_passes
from tests.store.records import store_result
from tests.survey.archive import EVENING, report_of, tile, track_at

NAME = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def crossing(samples, tmp_path_factory):
    """A pass that Skyfield computed, its object's elements, and empty rows of its moment."""
    reference = reference_passes(samples)[0]
    strip_start = moment({"utc": "{DATE-OBS}T{UTSTART}".format_map(reference["strip_header"])})
    row = round((moment(reference["enters"]) - strip_start).total_seconds() / 0.0249231) - 2048
    path = tmp_path_factory.mktemp("unseen") / "tile.fits"
    cards = tile_cards(reference["strip_header"], row - 128, row + 128)
    write_frame(path, simulate_sky((256, 4096), seed=0, faults=False), cards)
    records = read_catalogue(samples / "orbits/catalogue_2022-01-22.3le").records
    [record] = [each for each in records if each.norad_id == reference["norad_id"]]
    frame = replace(process_frame(path, PipelineSettings()), detections=(), zero_point=28.0)
    return reference, replace(record, object_name=NAME), frame


def test_a_sunlit_pass_is_listed_unless_a_detection_names_it(cli, sqlite, crossing):
    reference, record, frame = crossing
    when = moment(reference["enters"])
    with sqlite.write() as connection:
        orbits.add_records(connection, [record])
        found = (track_at(when, norad_id=record.norad_id, correlation="correlated"),)
        [detection_id] = store_result(connection, replace(frame, detections=found))
        store_result(connection, replace(frame, path="copy.fits"))
    passes = report_of(sqlite)["passes"]
    assert (passes["frames"], passes["sunlit"], passes["seen"], passes["unseen"]) == (1, 1, 1, [])
    assert passes["seen_share"] == pytest.approx({"value": 1, "low": 0.025, "high": 1})
    listed = cli("passes", "--database", sqlite.file, "--format", "ecsv").out
    [row] = Table.read(listed, format="ascii.ecsv")
    assert (row["seen"], row["detection_id"], row["cospar_id"]) == (
        True,
        detection_id,
        record.cospar_id,
    )
    length_px = math.dist(
        *((end["x"], end["y"]) for end in map(reference.get, ("enters", "leaves")))
    )
    assert row["length_deg"] == pytest.approx(length_px * 0.327 / 3600, rel=0.01)
    with sqlite.write() as connection:
        record_verdict(connection, detection_id, "artefact", None, None)
    report = report_of(sqlite)
    [unseen] = report["passes"]["unseen"]
    assert abs(moment({"utc": unseen["utc"][:-1]}) - when) < timedelta(seconds=1)
    assert np.isclose(unseen["range_km"], reference["range_km"], atol=2)
    # It is slower than an object at 800 km, and its track a little longer than a row.
    at_800km = limiting_magnitude(frame, PipelineSettings().photometry)
    assert unseen["limit_magnitude"] == pytest.approx(at_800km + 0.25, abs=0.02)
    page = render_html(report)
    assert "&lt;script&gt;alert" in page and "<script" not in page
    assert "is 0" in report_of(sqlite, max_predicted_frames=0)["passes"]["reason"]
    assert report_of(sqlite, max_predicted_frames=1)["passes"]["sampled"]


def test_without_a_catalogue_nothing_is_claimed(cli, sqlite):
    with sqlite.write() as connection:
        store_result(connection, tile(EVENING))
    passes = report_of(sqlite)["passes"]
    assert (passes["reason"], passes["unseen"]) == ("there is no catalogue", None)
    reply = cli("passes", "--database", sqlite.file, "--format", "json")
    assert reply.out.split() == ["[", "]"] and "there is no catalogue" in reply.err
