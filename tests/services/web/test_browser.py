"""The console in Chromium."""

import threading
import time
from datetime import UTC, datetime
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect

from ilmt_services.web.pages import statistics
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.store.db.errors import DatabaseUnavailableError
from ilmt_streaks.store.read import vetting_queue
from tests.pictures.scenes import PLAIN, contrast, decoded, scene
from tests.services import standin
from tests.services.processes import PATIENCE_S, daemon_process, wait_for
from tests.services.web.consoles import (
    BEARER,
    TOKEN,
    chromium,
    console_process,
    console_thread,
    proxy_to,
)
from tests.services.web.records import MARKUP, add_detections, add_markup, queued_alerts
from tests.store.made_up import passage

PHONE = {"width": 360, "height": 740}
expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_S * 1000)
        yield context.new_page()


def sign_in(page, token=TOKEN):
    page.get_by_label("token").fill(token)
    page.get_by_role("button", name="Sign in").click()


def contrast_along_track(page, url):
    """How much brighter the viewer is on the track than ten pixels beside it, of 255."""
    found = page.request.get(f"{url}/api/detections/1").json()
    shown = decoded(page.locator(".view").screenshot())
    x, y = np.linspace((found["x0"], found["y0"]), (found["x1"], found["y1"]))[2:-2].T
    columns, rows = (np.array([x + 0.5, 511.5 - y]) * len(shown) / 512).astype(int)
    return np.median(shown[rows, columns]) - np.median(shown[rows + 10, columns])


def test_faint_track_is_seen_opened_rejected_and_retracted(page, sqlite, folder, webhook):
    flags = ["--workers", "1", "--webhook", webhook.start().url]
    with daemon_process(folder, sqlite.name, *flags), console_process(sqlite.name) as (url, web):
        page.goto(url)
        expect(page.get_by_text("No frame has arrived")).to_be_visible()
        write_frame(folder / "dropped.fits", scene(seed=2, snr=12)[0])
        page.get_by_role("row", name="dropped.fits").get_by_text("1 found").click()
        [initial] = wait_for(webhook.alerts)
        (folder / "dropped.fits").unlink()
        page.get_by_role("link", name="Track 1").click()
        page.wait_for_url("**/detections/1?frame_id=1")
        assert page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == 3
        assert contrast(page.get_by_alt_text("Straightened").screenshot()) > PLAIN
        expect(page.get_by_label("Summed")).to_be_checked()
        assert contrast_along_track(page, url) > PLAIN / 2
        page.keyboard.press("s")
        assert contrast_along_track(page, url) < PLAIN / 4
        views = [decoded(page.locator(".view").screenshot())]
        for key in "]+":
            page.keyboard.type(2 * key)
            views.append(decoded(page.locator(".view").screenshot()))
        plain, harder, _ = views
        assert np.abs(np.diff(harder)).mean() > 1.3 * np.abs(np.diff(plain)).mean()
        found = page.request.get(f"{url}/api/detections/1").json()
        left, top, width, height = map(float, page.get_attribute(".view", "viewBox").split())
        middle = (found["x0"] + found["x1"]) / 2, 511 - (found["y0"] + found["y1"]) / 2
        assert (left + width / 2, top + height / 2, width) == pytest.approx((*middle, 256), abs=2)

        page.get_by_role("main").get_by_text("Sign in").click()
        sign_in(page)
        page.wait_for_url("**/detections/1?frame_id=1")
        page.keyboard.type("na rare use\na")  # The note, Enter to leave it, and `a` for artefact.
        expect(page.locator("#verdict")).to_have_text("artefact")
        expect(page.locator("#history td.text")).to_have_text(["a rare use"])
        [retraction] = wait_for(lambda: webhook.alerts("retraction"))
        assert retraction["detection"]["id"] == initial["detection"]["id"]
        assert retraction["detection"]["verdict"] == "artefact"

        web.terminate()
        assert web.wait(PATIENCE_S) == 0
        assert TOKEN not in web.stderr.read()


def signed_in(page, client, path="/"):
    page.goto(f"{client.base_url}/login?next={quote(path)}")
    page.get_by_label("Your name").fill("night shift")
    sign_in(page)
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.wait_for_load_state()


def track(number):
    """Each lies elsewhere, since a line on the same pixels of several frames is the camera's."""
    return passage(y0=40.0 * number, y1=40.0 * number + 100)


def given(client, detection_id, field="verdict"):
    return [each[field] for each in client.get(f"/api/detections/{detection_id}/verdicts").json()]


@pytest.mark.parametrize(
    ("location", "lag_s"), [("sqlite", 0.12), ("postgres", 0)], indirect=["location"]
)
def test_night_is_vetted_at_100_ms_between_keys(page, database, client, monkeypatch, lag_s):
    """On SQLite each verdict and page takes longer than a key, so the typist gets far ahead."""
    for number, day in enumerate([22] * 12 + [21]):
        start_utc = datetime(2026, 1, day, 15, 3 * number, tzinfo=UTC)
        add_detections(
            database, track(number), path=f"/{number}", start_utc=start_utc, told=["hook"]
        )
    place_of = vetting_queue.place_of
    monkeypatch.setattr(vetting_queue, "place_of", lambda *a: time.sleep(lag_s) or place_of(*a))
    signed_in(page, client)
    # Caps Lock, a note, a slip that is put right, a skip, and two keys too many.
    page.keyboard.type("vojajMJUJna rare Jam\nrjmjkrjjrjrjajrjrjmjaj", delay=100)
    expect(page.get_by_role("heading", level=1)).to_have_text(
        "Nothing is left to vet on 2026-01-22"
    )
    page.keyboard.press("k")
    expect(page.locator("#verdict")).to_have_text("meteor")
    letters = ["".join(each[0] for each in given(client, n)) for n in range(1, 14)]
    assert letters == ["o", "a", "m", "u", "r", "rm", "m", "r", "r", "a", "r", "r", ""]
    assert (given(client, 5, "note"), given(client, 5, "name")) == (["a rare Jam"], ["night shift"])
    assert [kind for kind, _ in queued_alerts(database)].count("retraction") == 2


@pytest.fixture
def queue(page, sqlite, start_console):
    """The browser is at detection 1 of three."""
    for number in range(3):
        start_utc = datetime(2026, 1, 22, 15 + number, tzinfo=UTC)
        add_detections(sqlite, track(number), path=f"/{number}.fits", start_utc=start_utc)
    client = start_console(sqlite, web={"token": TOKEN})
    signed_in(page, client, "/vet?sort=oldest")
    return client


def test_a_colleagues_verdict_or_an_unsaved_note_stops_the_keys(page, queue):
    verdict = {"verdict": "meteor", "name": "day shift"}
    queue.post("/api/detections/1/verdicts", json=verdict, headers=BEARER)
    page.keyboard.type("nmine\nrjaj", delay=30)
    expect(page.get_by_role("alert")).to_contain_text("day shift has just called detection 1")
    assert (given(queue, 1), given(queue, 2)) == (["meteor"], [])
    page.keyboard.press("Escape")
    page.keyboard.type("ja")
    expect(page.get_by_role("alert")).to_contain_text("Your note is not saved")
    page.keyboard.press("Escape")
    page.keyboard.type("rj")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Detection 2")
    assert (given(queue, 1), given(queue, 1, "note")) == (["real", "meteor"], ["mine", None])


def test_keys_after_a_page_that_did_not_come_reach_no_detection(page, queue):
    page.route("**/detections/2*", lambda route: route.abort())
    page.set_viewport_size(PHONE)
    page.mouse.wheel(0, 600)
    page.keyboard.type("rjaja", delay=100)
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    expect(page.get_by_role("alert")).to_be_in_viewport()
    assert given(queue, 1) == ["real"]


def test_a_list_is_vetted_at_once(page, queue):
    page.goto(f"{queue.base_url}/detections")
    page.get_by_label("Tick all").press("Space")
    page.keyboard.press("a")
    expect(page.locator("td.artefact")).to_have_count(3)


def test_behind_a_proxy_one_signs_in_vets_and_leaves_nothing_behind(page, sqlite, start_console):
    add_detections(sqlite, passage())
    with proxy_to(start_console(sqlite, web={"token": TOKEN})) as url:
        page.goto(f"{url}/detections")
        sign_in(page)
        page.get_by_role("link", name="et these one by one").click()
        page.keyboard.press("r")
        expect(page.locator("#verdict")).to_have_text("real")
        page.get_by_role("link", name="Frames", exact=True).click()
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("token")).to_be_visible()
        page.go_back()
        expect(page.get_by_label("token")).to_be_visible()
    assert page.context.cookies() == []


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_failed_frame_is_retried_by_its_button(
    page, location, database, folder, start_daemon, start_console
):
    standin.marker(folder / "bug.fits").touch()
    write_frame(folder / "bug.fits", np.zeros((8, 8)))
    start_daemon(max_attempts=1)
    page.goto(f"{start_console(database, web={'token': TOKEN}).base_url}/login")
    sign_in(page)
    page.get_by_role("link", name="1 frame failed").click()
    page.get_by_role("link", name="bug.fits").click()
    expect(page.get_by_text("ZeroDivisionError")).to_be_visible()
    standin.marker(folder / "bug.fits").unlink()
    page.get_by_role("button", name="Retry").press("Enter")
    expect(page.locator("#status")).to_have_text("done")


def test_markup_stays_text_and_pages_fit_a_phone(page, sqlite, start_console):
    found = add_markup(sqlite)
    client = start_console(sqlite, web={"token": TOKEN})
    verdict = {"verdict": "real", "note": f"note{MARKUP}", "name": f"by{MARKUP}"}
    client.post(f"/api/detections/{found}/verdicts", json=verdict, headers=BEARER)
    page.set_viewport_size(PHONE)
    for path, sources in {
        "/": ["file", "failed", "cause", "header"],
        "/frames": ["file", "failed", "cause", "header"],
        "/frames/1": ["failed", "cause"],
        "/frames/2": ["file", "filter", "header", "name"],
        "/detections": ["name"],
        "/alerts": [],
        "/problems": [],
        f"/detections/{found}": ["file", "name", "reason", "candidate", "note", "by"],
        f"/detections?flag={MARKUP}": [],
        f"/detections?key{quote(MARKUP)}=1": ["key"],
        "/statistics": [],
    }.items():
        page.goto(f"{client.base_url}{path}")
        assert not any(frame.locator(".injected").count() for frame in page.frames), path
        assert all(source + MARKUP in page.inner_text("body") for source in sources), path
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
    page.goto(str(client.base_url))
    cause = page.get_by_text(f"cause{MARKUP}").bounding_box()
    assert cause["x"] + cause["width"] <= PHONE["width"]
    page.goto(f"{client.base_url}/detections")
    verdict = page.locator("td.real").bounding_box()
    assert verdict["x"] + verdict["width"] <= PHONE["width"]


def test_no_table_is_cut_off_on_a_phone(page, sqlite, start_console):
    start_utc = datetime(2026, 1, 22, 15, tzinfo=UTC)
    add_detections(sqlite, passage(), path="/20260122-0001.fits", start_utc=start_utc, told=["a"])
    client = start_console(sqlite)
    page.set_viewport_size(PHONE)
    for path in ("/", "/frames/1", "/detections", "/detections/1", "/alerts", "/problems"):
        page.goto(f"{client.base_url}{path}")
        for box in page.locator(".scroll").all():
            assert box.evaluate("box => box.scrollWidth <= box.clientWidth"), path


def test_closed_console_asks_for_the_token_and_keys_lead_on(page, sqlite, start_console):
    add_detections(sqlite, passage(), passage())
    client = start_console(sqlite, web={"token": TOKEN, "host": "console.example.org"})
    page.goto(f"{client.base_url}/detections/2")
    sign_in(page, "not-the-token")
    expect(page.get_by_role("alert")).to_have_text("the token is missing or wrong")
    sign_in(page)
    for key, verdict in {"u": "unsure", "r": "real"}.items():
        page.locator("#vet").wait_for()
        page.wait_for_load_state()
        page.keyboard.press(key)
        expect(page.locator("#verdict")).to_have_text(verdict)
    page.wait_for_load_state()
    page.keyboard.press("j")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Detection 1")
    page.get_by_role("link", name="Statistics").click()
    expect(page.frame_locator("iframe").locator("h1")).to_contain_text("debris statistics")


def test_slow_report_appears_when_it_is_made(page, sqlite, start_console, monkeypatch):
    add_detections(sqlite)
    made = threading.Event()
    monkeypatch.setattr(statistics, "QUICK_FRAMES", 0)
    monkeypatch.setattr(statistics, "report_html", lambda *_: made.wait() and "<h1>At last</h1>")
    page.goto(f"{start_console(sqlite).base_url}/statistics")
    expect(page.frame_locator("iframe").get_by_text("being made")).to_be_visible()
    made.set()
    expect(page.frame_locator("iframe").get_by_text("At last")).to_be_visible()


def test_tonight_renews_round_its_form_and_returns_from_an_outage(page, sqlite, monkeypatch):
    def outage():
        raise DatabaseUnavailableError("the database is away")

    def after_a_while(text):
        wait_for(lambda: page.clock.fast_forward(6000) or page.get_by_text(text).count())

    page.clock.install()
    with console_thread(sqlite) as client:
        with monkeypatch.context() as patch:
            patch.setattr(sqlite, "read", outage)
            page.goto(str(client.base_url))
        after_a_while("No frame has arrived")
        page.get_by_label("Night").fill("2026-01-02")
        with monkeypatch.context() as patch:
            patch.setattr(sqlite, "read", outage)
            after_a_while("out of date. the database is away")
        add_detections(sqlite, path="/new.fits")
        after_a_while("new.fits")
        expect(page.get_by_role("alert")).to_be_hidden()
        expect(page.get_by_label("Night", exact=True)).to_be_focused()
        expect(page.get_by_label("Night", exact=True)).to_have_value("2026-01-02")
    after_a_while("out of date")
