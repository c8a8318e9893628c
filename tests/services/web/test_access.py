import pytest

from ilmt_services.web import access
from tests.services.web.consoles import BEARER, TOKEN
from tests.services.web.records import add_detections
from tests.store.made_up import passage

VERDICTS = "/api/detections/1/verdicts"
READS = ["/", "/detections", "/detections/1", "/statistics", "/api/frames", "/api/detections"]
READS += [
    "/api/detections/1",
    VERDICTS,
    "/healthz",
    "/metrics",
    "/statistics/report",
    "/openapi.json",
]


@pytest.fixture
def console(sqlite, start_console):
    add_detections(sqlite, passage())
    return lambda **web: start_console(sqlite, web=web)


def write(client, headers):
    return client.post(VERDICTS, json={"verdict": "real"}, headers=headers).status_code


def statuses(client, headers):
    return {client.get(path, headers=headers).status_code for path in READS}


def test_without_a_token_all_can_be_read_and_nothing_written(console):
    client = console()
    assert statuses(client, {}) == {200}
    assert {write(client, headers) for headers in ({}, BEARER, {"Authorization": "Bearer"})} == {
        403
    }
    assert client.post("/login").status_code == 403
    assert client.get(VERDICTS).json() == []


def test_write_needs_the_right_token(console):
    client = console(token=TOKEN)
    wrong = [b"Bearer", f"Bearer {TOKEN}x".encode(), f"Basic {TOKEN}".encode(), b"Bearer \xe9"]
    assert {write(client, {"Authorization": each}) for each in wrong} == {401}
    assert write(client, {}) == 401
    assert client.get(VERDICTS).json() == []
    assert write(client, BEARER) == 201


def test_on_another_address_reading_needs_the_token(console):
    client = console(token=TOKEN, host="console.example.org")
    assert statuses(client, {}) == {401}
    assert statuses(client, BEARER) == {200}
    assert client.get("/static/console.css").status_code == 200


def test_foreign_name_or_proxy_does_not_count_as_loopback(console):
    client = console()
    for headers in ({"Host": "other.example"}, {"Host": "["}, {"X-Forwarded-For": "192.0.2.1"}):
        assert statuses(client, headers) == {403}
    assert client.get("/", headers={"Host": "[::1]:9000"}).status_code == 200


def test_cookie_works_from_the_consoles_own_pages_only(console):
    client = console(token=TOKEN)
    cookie = client.post("/login", headers=BEARER).headers["set-cookie"]
    assert TOKEN not in cookie and "HttpOnly" in cookie
    foreign = [{"Origin": each} for each in ("http://other.example", "http://127.0.0.1", "null")]
    foreign += [{"Sec-Fetch-Site": each} for each in ("cross-site", "same-site")]
    assert {write(client, headers) for headers in foreign} == {403}
    assert write(client, {"Origin": str(client.base_url).rstrip("/")}) == 201
    assert client.post("/login").status_code == 401


def test_expired_altered_or_foreign_cookie_is_refused(console, monkeypatch):
    client, other = console(token=TOKEN), console(token=TOKEN * 2)
    good = client.post("/login", headers=BEARER).cookies[access.COOKIE]
    assert write(other, {"Cookie": f"{access.COOKIE}={good}"}) == 401
    monkeypatch.setattr(access, "SIGN_IN_S", -10)
    expired = client.post("/login", headers=BEARER).headers["set-cookie"].partition(";")[0]
    for cookie in (expired, f"{access.COOKIE}=9{good}", f"{access.COOKIE}=x.y"):
        assert write(client, {"Cookie": cookie}) == 401


def test_pages_allow_no_foreign_or_inline_script(console):
    client = console()
    for path in ("/", "/no-such-page"):
        assert client.get(path).headers["content-security-policy"].startswith("default-src 'self';")


@pytest.mark.parametrize(
    ("web", "cause"),
    [('host = "console.example.org"', "needs a `token`"), ('token = "hunter2"', "16 or more")],
)
def test_unsafe_settings_are_refused(cli, tmp_path, web, cause):
    (tmp_path / "config.toml").write_text(f"[web]\n{web}")
    reply = cli("web", "--config", tmp_path / "config.toml")
    assert reply.status == 2
    assert cause in reply.err and "hunter2" not in reply.err


def test_sign_in_leads_on_to_the_consoles_own_pages_only(console):
    client = console(token=TOKEN)
    for wanted in ("/frames?night=2026-01-22", "/login", "//other.example", "/\\other.example"):
        led_to = client.get("/login", params={"next": wanted}, headers=BEARER).headers["location"]
        assert led_to == (wanted if "frames" in wanted else "/")
