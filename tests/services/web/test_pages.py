import html
import re
import threading
from dataclasses import astuple
from datetime import UTC, datetime

import numpy as np
import pytest

from ilmt_services.web import charts
from ilmt_services.web.pages import statistics
from ilmt_services.web.pages.tonight import faintest_flux_per_px
from ilmt_streaks.detection.resolve.cuts import CUTS
from ilmt_streaks.pipeline.remember import remember_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.nights import Night, Patch
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.store import heartbeat
from ilmt_streaks.store.read.cone import Cone
from tests.services.processes import wait_for
from tests.services.web.consoles import BEARER, TOKEN
from tests.services.web.records import add_detections, add_failure
from tests.store.made_up import passage


def listed(page):
    return [int(each) for each in re.findall(r'<a href="/detections/(\d+)[^"]*">\d', page)]


def link(page, relation):
    found = re.search(rf'href="([^"]*)" rel="{relation}"', page)
    return found and "/detections" + html.unescape(found[1])


def test_empty_database_gives_pages_that_say_so(client):
    assert "No frame has arrived" in client.get("/").text
    assert "Nothing matches" in client.get("/detections").text


def test_tonight_keeps_failures_and_waiting_alerts_in_view(database, client, monkeypatch):
    monkeypatch.setattr("ilmt_services.web.pages.tonight.LATEST_FRAMES", 1)
    add_failure(database, "/frames/broken.fits", "/frames/broken.fits: is cut short")
    add_detections(database, passage(), path="/frames/good.fits", told=["staff"])
    page = client.get("/").text
    for text in (">good.fits<", ">broken.fits<", ">is cut short<", ">staff<", "1 frame failed"):
        assert text in page
    assert page.count("<circle") == 3


def test_unread_file_of_another_date_leaves_the_nights_charts(database, client):
    add_detections(database, passage(), start_utc=datetime(2022, 10, 28, 18, tzinfo=UTC))
    add_failure(database, "/frames/broken.fits", "is cut short")
    page = client.get("/").text
    assert "night of 2022-10-28" in page and page.count("<circle") == 3


def test_misdated_frames_do_not_move_tonight_and_any_night_can_be_picked(database, client):
    for year in (2025, 2002, 2199):
        start_utc = datetime(year, 7, 26, 18, tzinfo=UTC)
        add_detections(database, passage(), path=f"/{year}.fits", start_utc=start_utc)
    page = client.get("/").text
    assert "night of 2025-07-26" in page and 'href="?night=2002-07-26"' in page
    picked = client.get("/?night=2002-07-26").text
    assert ">2002.fits<" in picked and ">2025.fits<" not in picked


def test_banner_links_to_the_failures_and_quotes_no_command(database, client):
    add_failure(database, "/frames/broken.fits", "is cut short")
    address, text = re.search(r'"problem"><a href="([^"]*)">([^<]*)', client.get("/").text).groups()
    assert "1 frame failed" in text and "--" not in text
    assert "is cut short" in client.get(address).text


def test_large_archive_answers_at_once_and_makes_its_report_aside(
    sqlite, start_console, monkeypatch
):
    for day in (21, 22, 23):
        start_utc = datetime(2026, 1, day, 18, tzinfo=UTC)
        add_detections(sqlite, path=f"/{day}.fits", start_utc=start_utc)
    may_finish = threading.Event()
    monkeypatch.setattr(statistics, "QUICK_FRAMES", 1)
    monkeypatch.setattr(statistics, "report_html", lambda *_: may_finish.wait() and "the report")
    client = start_console(sqlite)
    assert "report?from=2026-01-22" in client.get("/statistics").text
    assert client.get("/statistics/report").status_code == 202
    may_finish.set()
    wait_for(lambda: client.get("/statistics/report").text == "the report")


def test_paging_keeps_the_filters_and_shows_each_row_once(database, client):
    add_detections(database, *(passage(snr=10.0 + n % 2) for n in range(10)))
    url, pages = "/detections?min_snr=11&limit=2&night=&flag=", []
    while url:
        page = client.get(url).text
        assert " of 5<" in page
        pages.append(listed(page))
        url = link(page, "next")
    assert pages == [[2, 4], [6, 8], [10]]
    assert listed(client.get(link(page, "prev")).text) == [6, 8]
    exported = client.get(html.unescape(re.search(r'href="([^"]*)">csv<', page)[1]))
    assert len(exported.text.splitlines()) == 1 + 5


def test_checks_stand_beside_their_cuts(database, client):
    line = passage(checks={"not_echo": 2.5}, rejected="an echo")
    add_detections(database, passage(checks={"not_echo": 41.0, "retired": 1.0}), rejected=(line,))
    cells = re.sub(r"\s*<[^>]*>\s*", " ", client.get("/detections/1").text)
    assert re.search(rf"not_echo 41.00 {CUTS['not_echo'].least:.2f} .* retired 1.00", cells)
    assert "not_echo 2.50, under" in client.get("/frames/1").text


def test_reference_page_shows_the_sky_that_was_remembered(sqlite, start_console, tmp_path):
    patch, reference = Patch((512, 512), seed=0), {"dir": tmp_path / "reference"}
    assert "covers nothing" in wait_for_page(start_console(sqlite, reference=reference))
    write_frame(path := tmp_path / "a.fits", patch.image(Night(0)), cards := patch.cards(Night(0)))
    remember_frame(path, PipelineSettings(reference=reference), tracks=())
    page = wait_for_page(start_console(sqlite, reference=reference))
    assert float(re.search(r'<rect x="([\d.]+)', page)[1]) == pytest.approx(
        cards["CRVAL1"], abs=0.5
    )


def wait_for_page(client):
    return wait_for(lambda: "Reading" not in (page := client.get("/reference").text) and page)


def test_light_curve_leaves_out_masked_bins(database, client):
    curve = {"light_curve": (4.0, None, -1.0, 90.0), "light_curve_err": (1.0, None, 1.0, 80.0)}
    [found] = add_detections(database, passage(**curve))
    assert client.get(f"/detections/{found}").text.count("<circle") == 2


def test_depth_is_the_flux_of_a_track_at_the_threshold():
    track = Track(-100, 32, 612, 32, snr=6.5, fwhm_px=5)
    flux = add_track(np.zeros((64, 512), np.float32), track, noise=16)
    frame = {"threshold_snr": 6.5, "noise": 16, "fwhm_px": 5, "masked_fraction": 0}
    assert faintest_flux_per_px(frame | {"shape": [64, 512]}) == pytest.approx(flux / 512, rel=0.01)


@pytest.mark.parametrize("values", [[0.0], [-3.0, -3.0], [1e-18, 3e-18], [5.0, 4e9]])
def test_chart_holds_every_point(values):
    chart = charts.scatter([charts.Point(x, y, abs(y) / 2) for x, y in enumerate(values)])
    assert len(chart.y_ticks) >= 2
    for point in chart.points:
        assert charts.LEFT <= point.x <= charts.RIGHT
        assert charts.TOP <= point.y - point.err <= point.y + point.err <= charts.BOTTOM + 0.2


def test_report_covers_the_nights_asked_for_and_is_renewed(database, client, monkeypatch):
    def counted(query=""):
        source = re.search(r'<iframe src="([^"]*)"', client.get(f"/statistics?{query}").text)[1]
        return re.search(r"Detections</th><td>(\d+)", client.get(html.unescape(source)).text)[1]

    monkeypatch.setattr("ilmt_services.web.kept.KEPT_S", 1e9)
    assert counted() == "0"
    add_detections(database, passage(), start_utc=datetime(2026, 1, 22, 18, tzinfo=UTC))
    assert counted() == counted("from=1900-01-01&to=2026-01-21") == "0"
    monkeypatch.setattr("ilmt_services.web.kept.KEPT_S", 0)
    assert counted() == "1"


def test_report_follows_a_verdict_at_once(sqlite, start_console):
    add_detections(sqlite, passage())
    client = start_console(sqlite, web={"token": TOKEN})
    assert "Detections</th><td>1" in client.get("/statistics/report").text
    client.post("/api/detections/1/verdicts", json={"verdict": "artefact"}, headers=BEARER)
    assert "Detections</th><td>0" in client.get("/statistics/report").text


@pytest.mark.parametrize(
    ("address", "message", "kept"),
    [
        ("/detections?since=noon&min_snr=7", "since: 'noon' is not a time such as", 'value="7"'),
        ("/detections?cone=12+30", "is not RA,DEC,RADIUS, such as", 'value="12 30"'),
        ("/statistics?from=2026-02-01&to=2026-01-01", "is after", 'value="2026-02-01"'),
        ("/alerts?destination=A+B", "not a name", 'value="A B"'),
    ],
)
def test_bad_input_keeps_its_form(sqlite, start_console, address, message, kept):
    reply = start_console(sqlite).get(address)
    assert (reply.status_code, message in html.unescape(reply.text)) == (422, True)
    assert kept in reply.text


@pytest.mark.parametrize(
    "text", ["02:44:48 -29:18:00 30'", '2h44m48s,-29d18m,1800"', "41.2,-29.3,.5"]
)
def test_a_cone_may_be_sexagesimal(text):
    assert astuple(Cone.parse(text)) == pytest.approx((41.2, -29.3, 0.5))


def test_a_lost_reference_is_not_called_empty(sqlite, start_console, tmp_path):
    with sqlite.write() as connection:
        heartbeat.beat(connection, {})
    page = wait_for_page(start_console(sqlite, reference={"dir": tmp_path / "gone"}))
    assert "has lost it" in page and "covers nothing" not in page
