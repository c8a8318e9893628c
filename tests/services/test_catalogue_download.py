"""`catalogue update`, against imitations of CelesTrak and Space-Track on loopback."""

import json
from contextlib import closing
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import pytest

from ilmt_services.settings import SpaceTrackSettings
from ilmt_streaks.store.db.columns import utc_now
from tests.services.servers import ScriptedServer
from tests.sky.passes import elements_text

GROUPS = {"active": elements_text(55, 15), "debris": elements_text(5, 13, 90002)}
UNCHANGED = "GP data has not updated since your last successful\ndownload of GROUP=active."
PASSWORD = "hunter2 & more"
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


def celestrak(request):
    """A group is given once; to ask again before it has changed gets a 403."""
    [group] = parse_qs(urlsplit(request.path).query)["GROUP"]
    if group in GROUPS and any(f"={group}&" in each.path for each in request.server.requests[:-1]):
        return 403, UNCHANGED
    return 200, GROUPS.get(group, f'Invalid query: "GROUP={group}"')


def space_track(request):
    if request.path == "/ajaxauth/login":
        if parse_qs(request.body.decode()) != {"identity": ["me"], "password": [PASSWORD]}:
            return 200, '{"Login":"Failed"}'
        return 200, '""', {"Set-Cookie": "chocolatechip=abc; path=/"}
    if request.headers["Cookie"] != "chocolatechip=abc":
        return 401, '{"error":"You must be logged in to complete this action"}'
    return 200, "".join(GROUPS.values())


@pytest.fixture
def server():
    with closing(ScriptedServer(celestrak)) as opened:
        yield opened.start()


@pytest.fixture
def update(cli, location, tmp_path, server):
    def run(*groups, password=None, form="tle"):
        urls = [
            f"{server.root}/NORAD/elements/gp.php?GROUP={each}&FORMAT={form}" for each in groups
        ]
        lines = ["[catalogue]", f"url = {json.dumps(urls)}"]
        if password:
            path = urlsplit(SpaceTrackSettings.model_fields["query"].default).path
            lines += ["[catalogue.space_track]", 'user = "me"', f'password = "{password}"']
            lines += [f'query = "{server.root}{path}"']
        (config := tmp_path / "config.toml").write_text("\n".join(lines))
        return cli("catalogue", "update", "--database", location, "--config", config)

    return run


@pytest.fixture
def later(monkeypatch):
    def move(**span):
        now = utc_now() + timedelta(**span)
        monkeypatch.setattr("ilmt_services.catalogue_download.utc_now", lambda: now)

    return move


@pytest.fixture
def problems(cli, location):
    return lambda: json.loads(cli("status", "--database", location, "--format", "json").out)[0][
        "problems"
    ]


def test_groups_load_together_and_none_is_asked_twice_in_two_hours(update, server, later, problems):
    reply = update("active", "debris")
    assert (reply.status, "2 records read, 2 new" in reply.out) == (0, True)
    later(minutes=119)
    reply = update("active", "debris", form="csv")
    assert (reply.status, reply.err, len(server.requests)) == (0, "", 2)
    assert "(debris): up to date; not asked again before" in reply.out
    for hours in (3, 6):
        later(hours=hours)
        reply = update("active", "debris")
        assert (reply.status, reply.err, "has not updated" in reply.out) == (0, "", True)
    assert (len(server.requests), problems()) == (4, [])


def test_source_that_keeps_failing_costs_no_other_and_is_a_problem(update, later, problems):
    reply = update("mistyped", "active")
    assert (reply.status, "1 new" in reply.out, problems()) == (1, True, [])
    assert "catalogue.url 1 (mistyped): holds no TLE or OMM" in reply.err
    later(hours=3)
    update("mistyped", "active")
    [problem] = problems()
    assert "(mistyped)" in problem and "2 times in a row" in problem
    assert (update("active").status, problems()) == (0, [])


@on_sqlite
def test_nothing_more_is_asked_of_a_server_that_refuses(update, server, later, problems):
    server.answer = lambda _: (403, "Forbidden", {"Retry-After": "36000"})
    assert (update("active", "debris").status, len(server.requests)) == (1, 1)
    later(hours=9)
    assert (update("active").status, len(server.requests)) == (1, 1)
    assert "HTTP status 403" in problems()[0]
    later(hours=11)
    server.answer = lambda _: (200, GROUPS["active"])
    assert (update("active").status, problems()) == (0, [])


@on_sqlite
@pytest.mark.parametrize("status", [301, 404, 500, 503])
def test_celestrak_is_left_alone_after_any_reply_but_200(update, server, status):
    server.answer = lambda _: (status, "")
    assert (update("active", "debris").status, len(server.requests)) == (1, 1)


def test_space_track_is_logged_in_to_and_queried_once_an_hour(update, server, later):
    server.answer = space_track
    wrong = update(password="hunter3")
    assert (wrong.status, "login failed" in wrong.err, "hunter" in wrong.err) == (1, True, False)
    assert "2 new" in update(password=PASSWORD).out
    later(minutes=59)
    assert update(password=PASSWORD).status == 0
    steps = [request.path.split("/")[2] for request in server.requests]
    assert steps == ["login", "login", "query", "logout"]
    later(minutes=61)
    assert "2 records read, 0 new" in update(password=PASSWORD).out


@on_sqlite
@pytest.mark.parametrize("status", [200, 500])
def test_space_track_s_rate_limit_is_told_and_not_tried_again(update, server, status):
    over = status, '[{"error":"You\'ve violated your query rate limit."}]'
    server.answer = lambda request: over if "query" in request.path else space_track(request)
    for _ in range(2):
        reply = update(password=PASSWORD)
        assert (reply.status, "over its rate limit" in reply.err) == (1, True)
    assert len(server.requests) == 3
