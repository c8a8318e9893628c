from datetime import timedelta

import pytest

from ilmt_streaks.survey.report.page import render_html
from tests.survey.archive import NIGHT, add_detections, add_night, report_of


def add_tiles(connection, days, zero_point, band="r"):
    fields = {"filter": band, "zero_point": zero_point, "limiting_magnitude": zero_point - 10}
    return add_night(connection, NIGHT + timedelta(days=days), 36, **fields)  # one hour


def test_extinction_is_against_clear_nights_of_the_same_filter_nearby(database):
    with database.write() as connection:
        add_tiles(connection, 0, 24.5)
        add_tiles(connection, -5, 25.7)
        add_tiles(connection, -4, 27.0, "g")
        add_tiles(connection, -90, 26.4)
    report = report_of(database)
    assert report["photometry"]["extinction_mag"] == pytest.approx(1.2)
    assert report["nights"][0]["limiting_magnitude"] == 14.5
    assert report["photometry"]["hours_by_extinction"] == [
        {"from": 1.2, "to": 1.3, "hours": pytest.approx(1, abs=1e-3)}
    ]


def test_a_magnitude_is_counted_only_in_the_hours_that_reach_it(sqlite):
    with sqlite.write() as connection:
        clear, cloudy = add_tiles(connection, 0, 26), add_tiles(connection, 1, 23)
        bright = [(tile, {"magnitude": 9.8}) for tile in (*clear[:3], *cloudy[:3])]
        faint = [(tile, {"magnitude": 12.9}) for tile in (*clear[3:8], cloudy[3])]
        meteor = (clear[9], {"magnitude": 3.0, "kind": "meteor"})
        add_detections(connection, [*bright, *faint, meteor])
    report = report_of(sqlite, last=NIGHT + timedelta(days=1))
    rows = {row["magnitude"]: row for row in report["photometry"]["brighter_than"]}
    assert (min(rows), max(rows)) == (10, 15)
    for magnitude, hours, count in ((10, 2, 6), (12, 2, 6), (12.5, 1, 3), (13, 1, 8)):
        assert rows[magnitude]["hours"] == pytest.approx(hours, abs=1e-3)
        assert rows[magnitude]["per_hour"]["value"] == pytest.approx(count / hours, abs=0.01)
    assert "Rate against magnitude" in render_html(report)


def test_without_zero_points_nothing_is_claimed(sqlite):
    with sqlite.write() as connection:
        add_night(connection, NIGHT, 3)
    photometry = report_of(sqlite)["photometry"]
    assert (photometry["extinction_mag"], photometry["brighter_than"]) == (None, [])
