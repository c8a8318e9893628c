"""Alerts for programs: JSON by HTTP."""

import hashlib
import hmac
import json
from typing import Any
from urllib.request import getproxies, proxy_bypass

import httpx

from ilmt_services.alerts.failures import Failure, http_failure
from ilmt_streaks.store.queue.outbox import Payload

SIGNATURE_HEADER = "X-ILMT-Signature"
_TIMEOUT_S = 10


def is_valid(address: str) -> bool:
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL:
        return False
    return url.scheme in ("http", "https") and bool(url.host)


def server_of(address: str) -> tuple[str, int] | None:
    """Return the host and port, or None behind a proxy, where connecting would prove nothing."""
    url = httpx.URL(address)
    if getproxies().keys() & {url.scheme, "all"} and not proxy_bypass(url.host):
        return None
    return url.host, url.port or (443 if url.scheme == "https" else 80)


def post(address: str, payload: Payload, secret: str | None) -> Failure | None:
    """Send an alert, and return why that failed, or None. The reply's body is never read."""
    request: dict[str, Any] = {"content": json.dumps(payload, allow_nan=False).encode()}
    request["headers"] = {"Content-Type": "application/json"}
    if secret:
        digest = hmac.new(secret.encode(), request["content"], hashlib.sha256).hexdigest()
        request["headers"][SIGNATURE_HEADER] = f"sha256={digest}"
    try:
        with httpx.stream("POST", address, timeout=_TIMEOUT_S, **request) as reply:
            if reply.is_success:
                return None
            return http_failure(reply.status_code, reply.headers.get("Retry-After"))
    except httpx.HTTPError as error:
        return Failure(f"{type(error).__name__}: {error}")
