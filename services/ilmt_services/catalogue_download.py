"""Fetch orbits from each source, within its rules. No message repeats an address or a password."""

import hashlib
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from http import HTTPStatus

import httpx

from ilmt_services.alerts.failures import retry_after_s
from ilmt_services.alerts.webhook import is_valid
from ilmt_services.errors import SettingsError
from ilmt_services.settings import CatalogueSettings
from ilmt_streaks.sky.catalogue_file import (
    MAX_CATALOGUE_BYTES,
    CatalogueError,
    CatalogueFile,
    Progress,
    parse_catalogue,
)
from ilmt_streaks.store import downloads
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue.results import software_version

_SILENCE_S = 300  # Space-Track can think for minutes before it sends the whole catalogue
_LONGEST_S = 1800  # the largest file that is taken, at 150 kB/s
_NOTICE_BYTES = 1000  # a server's reason for sending no orbits stands at the start of its reply
_CELESTRAK_PAUSE_S = 7200  # it updates no more often, and blocks those who ask more often
# For a query of its class `gp`. With three requests in an update, its other limits are far off.
_SPACE_TRACK_PAUSE_S = 3600
_UNCHANGED = "has not updated since"
_OVER_LIMIT = "violated your query rate limit"


@dataclass(frozen=True)
class Source:
    name: str
    """For messages: the setting that it comes from."""
    url: httpx.URL = field(repr=False)
    pause_s: float = 0
    """The least time between two requests."""
    login: dict[str, str] | None = field(default=None, repr=False)
    """The form that Space-Track takes."""

    @property
    def key(self) -> str:
        """Name what the server counts: Space-Track an account, CelesTrak a group in any format."""
        asked = f"{self.login['identity']} {self.url.netloc!r}" if self.login else str(self.url)
        if self.pause_s:
            asked = re.sub(r"[?&]format=[^&]*|^https?|[?&]", "", asked.lower())
        return hashlib.sha256(asked.encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """One source's orbits, or why there are none, which need not be a failure."""

    source: Source
    catalogue: CatalogueFile | None = None
    note: str = ""
    failed: bool = False


class _NoOrbitsError(Exception):
    def __init__(
        self, reason: str, wait_s: float, *, ends_visit: bool = False, failed: bool = True
    ) -> None:
        super().__init__(reason)
        self.wait_s = wait_s
        self.ends_visit = ends_visit
        self.failed = failed


def sources_of(settings: CatalogueSettings) -> list[Source]:
    """List the sources. Raises `SettingsError` if there is none, or if an address is no URL."""
    urls = settings.url if isinstance(settings.url, list) else [settings.url]
    sources = []
    for number, secret in enumerate(filter(None, urls), start=1):
        name = "catalogue.url" if len(urls) == 1 else f"catalogue.url {number}"
        url = _url(name, secret.get_secret_value())
        # By its path too, which holds for a mirror or a proxy.
        if "celestrak" in url.host or re.search(r"^/norad/|gp\.php$", url.path.lower()):
            group = {key.upper(): value for key, value in url.params.items()}.get("GROUP")
            sources.append(Source(f"{name} ({group})" if group else name, url, _CELESTRAK_PAUSE_S))
        else:
            sources.append(Source(name, url))
    if account := settings.space_track:
        name = "catalogue.space_track"
        login = {"identity": account.user, "password": account.password.get_secret_value()}
        sources.append(
            Source(name, _url(f"{name}.query", account.query), _SPACE_TRACK_PAUSE_S, login)
        )
    if not sources:
        raise SettingsError(
            "no source to download from: set `url` under [catalogue], or [catalogue.space_track]"
        )
    return sources


def download_all(
    database: Database, sources: Sequence[Source], progress: Progress = iter
) -> Iterator[Outcome]:
    """Ask each source that is due, once. One that fails costs no other."""
    with database.write() as connection:
        downloads.retire_others(connection, [source.key for source in sources])
    refusals: dict[bytes, _NoOrbitsError] = {}  # by server
    for source in sources:
        outcome = _held(database, source) or _download(database, source, refusals, progress)
        with database.write() as connection:
            downloads.record_outcome(
                connection, source.key, outcome.note if outcome.failed else None
            )
        yield outcome


def _url(name: str, address: str) -> httpx.URL:
    if not is_valid(address.strip()):
        raise SettingsError(f"{name} is no http or https URL")
    return httpx.URL(address.strip())


def _held(database: Database, source: Source) -> Outcome | None:
    """Say why a source is not due. If it is, begin its pause at once, in case this run crashes."""
    with database.write() as connection:
        standing = downloads.standing(connection, source.key)
        if standing.not_before_utc <= utc_now():
            downloads.hold(connection, source.key, utc_now() + timedelta(seconds=source.pause_s))
            return None
    again = "; not asked again before "
    last = (standing.error or f"{source.name}: up to date").partition(again)[0]
    note = f"{last}{again}{standing.not_before_utc:%F %H:%M} UTC"
    return Outcome(source, note=note, failed=standing.error is not None)


def _download(
    database: Database, source: Source, refusals: dict[bytes, _NoOrbitsError], progress: Progress
) -> Outcome:
    try:
        if source.pause_s and (refusal := refusals.get(source.url.netloc)):
            # CelesTrak bars the address of a client that goes on after any reply but 200.
            reason = f"not asked, after its server's reply for another group: {refusal}"
            raise _NoOrbitsError(reason, source.pause_s, failed=refusal.failed)
        return Outcome(source, parse_catalogue(_fetch(source), source.name, progress=progress))
    except CatalogueError as error:
        return Outcome(source, note=str(error), failed=True)
    except _NoOrbitsError as error:
        with database.write() as connection:
            downloads.hold(connection, source.key, utc_now() + timedelta(seconds=error.wait_s))
        if error.ends_visit:
            refusals[source.url.netloc] = error
        return Outcome(source, note=f"{source.name}: {error}", failed=error.failed)


def _fetch(source: Source) -> bytes:
    headers = {"User-Agent": f"ilmt-streaks/{software_version()}"}
    try:
        with httpx.Client(headers=headers, timeout=_SILENCE_S) as client:
            if source.login is None:
                return _orbits(client, source)
            _log_in(client, source)
            try:
                return _orbits(client, source)
            finally:
                with suppress(httpx.HTTPError):
                    client.get(source.url.join("/ajaxauth/logout"))
    except httpx.HTTPError as error:
        was_asked = not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
        reason = f"no whole reply: {type(error).__name__}"
        raise _NoOrbitsError(reason, source.pause_s if was_asked else 0) from None


def _log_in(client: httpx.Client, source: Source) -> None:
    """Put a session's cookie into the client. A wrong password can come with a status of 200."""
    reply = client.post(source.url.join("/ajaxauth/login"), data=source.login)
    if reply.status_code == HTTPStatus.UNAUTHORIZED or re.search(
        r'"Login"\s*:\s*"Failed"', reply.text
    ):
        raise _NoOrbitsError("the login failed: check `user` and `password`", 0)
    if reply.status_code != HTTPStatus.OK:
        wait_s = retry_after_s(reply.headers.get("Retry-After"))
        raise _NoOrbitsError(f"the login got HTTP status {reply.status_code}", wait_s)


def _orbits(client: httpx.Client, source: Source) -> bytes:
    with client.stream("GET", source.url) as reply:
        body = _body(reply, source)
    notice = " ".join(body[:_NOTICE_BYTES].decode(errors="replace").split())
    wait_s = max(source.pause_s, retry_after_s(reply.headers.get("Retry-After")))
    if _UNCHANGED in notice:
        reason, wait_s = f"{_UNCHANGED} the last download", max(wait_s, _CELESTRAK_PAUSE_S)
        raise _NoOrbitsError(reason, wait_s, ends_visit=not reply.is_success, failed=False)
    if _OVER_LIMIT in notice:
        raise _NoOrbitsError(
            "the account is over its rate limit: does another program use it?", wait_s
        )
    if reply.status_code != HTTPStatus.OK:
        advice = "; set the address that it redirects to" if reply.is_redirect else ""
        raise _NoOrbitsError(f"HTTP status {reply.status_code}{advice}", wait_s, ends_visit=True)
    return body


def _body(reply: httpx.Response, source: Source) -> bytes:
    most = MAX_CATALOGUE_BYTES if reply.status_code == HTTPStatus.OK else _NOTICE_BYTES
    body, deadline = bytearray(), time.monotonic() + _LONGEST_S
    for chunk in reply.iter_bytes():
        body += chunk
        if time.monotonic() > deadline:
            raise _NoOrbitsError(f"the reply took over {_LONGEST_S} s", source.pause_s)
        if len(body) > most:
            break  # The parser refuses a catalogue that is so large.
    return bytes(body)
