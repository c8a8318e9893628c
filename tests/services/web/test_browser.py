"""The console in Chromium."""

import threading
from datetime import UTC, datetime
from urllib.parse import quote

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from ilmt_services.web.pages import statistics
from ilmt_streaks.simulation.files import write_frame
from tests.pictures.scenes import PLAIN, contrast, decoded, scene
from tests.services import standin
from tests.services.processes import PATIENCE_S, daemon_process, wait_for
from tests.services.web.consoles import BEARER, TOKEN, chromium, console_process, console_thread
from tests.services.web.records import MARKUP, add_detections, add_markup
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
        assert page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == 4
        assert contrast(page.get_by_alt_text("Straightened").screenshot()) > PLAIN
        views = [decoded(page.locator(".view").screenshot())]
        for key in "]+":
            page.keyboard.type(2 * key)
            views.append(decoded(page.locator(".view").screenshot()))
        plain, harder, zoomed = views
        assert np.abs(np.diff(harder)).mean() > 1.3 * np.abs(np.diff(plain)).mean()
        middle = harder[tuple(slice(side // 4, side - side // 4) for side in harder.shape)]
        small = [
            cv2.resize(each, (24, 24), interpolation=cv2.INTER_AREA) for each in (middle, zoomed)
        ]
        assert np.corrcoef(np.reshape(small, (2, -1)))[0, 1] > 0.9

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


def press(page, key):
    """A key that loads a page."""
    with page.expect_navigation():
        page.keyboard.press(key)


def test_night_is_vetted_from_first_to_last_by_keyboard(page, sqlite, start_console):
    for number, day in enumerate((22, 22, 22, 22, 21)):
        start_utc = datetime(2026, 1, day, 15 + number, tzinfo=UTC)
        add_detections(sqlite, passage(), path=f"/{number}.fits", start_utc=start_utc)
    client = start_console(sqlite, web={"token": TOKEN})
    page.goto(f"{client.base_url}/login")
    page.get_by_label("token").focus()
    page.keyboard.type(TOKEN)
    page.keyboard.press("Tab")
    page.keyboard.type("night shift")
    press(page, "Enter")
    press(page, "v")
    for left, keys in zip((4, 3, 2, 1), ("rj", "aj", "mkuj", "r"), strict=True):
        expect(page.locator("#left")).to_have_text(f"{left} left on 2026-01-22")
        for key in keys:
            press(page, key)
    expect(page.locator("#left")).to_contain_text("None left")
    given = [client.get(f"/api/detections/{number}/verdicts").json() for number in range(1, 6)]
    verdicts = [[each["verdict"] for each in history] for history in given]
    assert verdicts == [["real"], ["unsure", "artefact"], ["meteor"], ["real"], []]
    assert {each["name"] for history in given for each in history} == {"night shift"}

    page.goto(f"{client.base_url}/detections?verdict=real")
    page.get_by_label("Tick all").press("Space")
    press(page, "a")
    assert [row["id"] for row in client.get("/api/detections?verdict=artefact").json()] == [4, 1]
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("link", name="Sign in")).to_be_visible()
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


def test_tonight_says_when_it_is_out_of_date(page, sqlite):
    page.clock.install()
    with console_thread(sqlite) as client:
        page.goto(str(client.base_url))
    page.clock.fast_forward(6000)
    expect(page.get_by_role("alert")).to_contain_text("out of date")
