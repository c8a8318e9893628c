"""The console in Chromium."""

from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from ilmt_streaks.simulation.files import write_frame
from tests.pictures.scenes import PLAIN, contrast, scene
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
        page.wait_for_url("**/detections/1")
        assert page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == 4
        assert contrast(page.get_by_alt_text("Straightened").screenshot()) > PLAIN

        page.get_by_role("main").get_by_text("Sign in").click()
        sign_in(page)
        page.wait_for_url("**/detections/1")
        page.keyboard.type("na rare use\na")  # The note, Enter to leave it, and `a` for artefact.
        expect(page.locator("#verdict")).to_have_text("artefact")
        expect(page.locator("#history td.text")).to_have_text(["a rare use"])
        [retraction] = wait_for(lambda: webhook.alerts("retraction"))
        assert retraction["detection"]["id"] == initial["detection"]["id"]
        assert retraction["detection"]["verdict"] == "artefact"

        web.terminate()
        assert web.wait(PATIENCE_S) == 0
        assert TOKEN not in web.stderr.read()


def test_markup_stays_text_and_pages_fit_a_phone(page, sqlite, start_console):
    found = add_markup(sqlite)
    client = start_console(sqlite, web={"token": TOKEN})
    verdict = {"verdict": "real", "note": f"note{MARKUP}"}
    client.post(f"/api/detections/{found}/verdicts", json=verdict, headers=BEARER)
    page.set_viewport_size(PHONE)
    for path, sources in {
        "/": ["file", "failed", "cause", "header"],
        "/detections": ["file", "name"],
        f"/detections/{found}": ["file", "name", "reason", "candidate", "note"],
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


def test_tonight_says_when_it_is_out_of_date(page, sqlite):
    page.clock.install()
    with console_thread(sqlite) as client:
        page.goto(str(client.base_url))
    page.clock.fast_forward(6000)
    expect(page.get_by_role("alert")).to_contain_text("out of date")
