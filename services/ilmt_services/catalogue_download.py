"""Fetch a catalogue. The address may hold a token, so no message repeats it."""

import time

import httpx

from ilmt_services.alerts.webhook import is_valid
from ilmt_services.errors import SettingsError
from ilmt_streaks.sky.catalogue_file import (
    MAX_CATALOGUE_BYTES,
    CatalogueError,
    CatalogueFile,
    parse_catalogue,
)
from ilmt_streaks.store.queue.results import software_version

SOURCE = "catalogue.url"
_SILENCE_S = 60
_LONGEST_S = 1800


def download_catalogue(address: str) -> CatalogueFile:
    """One request and no second: CelesTrak blocks clients that go on after any reply but 200."""
    if not is_valid(address):
        raise SettingsError(f"{SOURCE} is no http or https URL")
    headers = {"User-Agent": f"ilmt-streaks/{software_version()}"}
    try:
        with httpx.stream("GET", address, headers=headers, timeout=_SILENCE_S) as reply:
            return parse_catalogue(_body(reply), SOURCE)
    except httpx.HTTPError as error:
        raise CatalogueError(f"{SOURCE}: no whole reply: {type(error).__name__}") from None


def _body(reply: httpx.Response) -> bytes:
    if reply.status_code != httpx.codes.OK:
        advice = "; set the address that it redirects to" if reply.is_redirect else ""
        raise CatalogueError(f"{SOURCE}: HTTP status {reply.status_code}{advice}")
    body, deadline = bytearray(), time.monotonic() + _LONGEST_S
    for chunk in reply.iter_bytes():
        body += chunk
        if time.monotonic() > deadline:
            raise CatalogueError(f"{SOURCE}: the reply took over {_LONGEST_S} s")
        if len(body) > MAX_CATALOGUE_BYTES:
            break  # The parser refuses it.
    return bytes(body)
