"""Who may read and who may write. One check stands before every route."""

import hmac
import time
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from ilmt_services.settings import WebSettings, is_loopback

COOKIE = "ilmt_streaks"
SIGN_IN_S = 30 * 86_400  # a screen in the control room should not ask every night
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")


def check_access(request: Request, web: WebSettings) -> None:
    """Raise 401 where the token would help, and 403 where it would not."""
    reads = request.method in ("GET", "HEAD")
    if reads and (_is_public(request.scope["path"]) or _is_local(request, web)):
        return
    if not reads and _is_cross_site(request):
        raise HTTPException(403, "a request from another site is refused")
    if web.token is None:
        allowed = "answers only as localhost" if reads else "is read-only"
        raise HTTPException(403, f"the console {allowed}, since no web.token is configured")
    if not is_signed_in(request, web):
        raise HTTPException(401, "the token is missing or wrong", {"WWW-Authenticate": "Bearer"})


def is_signed_in(request: Request, web: WebSettings) -> bool:
    if web.token is None:
        return False
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return _same(token.strip(), web.token.get_secret_value())
    if request.method == "POST" and request.scope["path"] == "/login":
        return False  # Or a cookie could renew itself for ever.
    cookie = request.cookies.get(COOKIE, "")
    expiry = cookie.partition(".")[0]
    return _same(cookie, _signed(expiry, web)) and int(expiry) > time.time()


def new_cookie(web: WebSettings) -> str:
    """Make a cookie, which does not hold the token but is voided by a change of it."""
    return _signed(str(int(time.time()) + SIGN_IN_S), web)


def _signed(expiry: str, web: WebSettings) -> str:
    assert web.token is not None
    key = web.token.get_secret_value().encode()
    return f"{expiry}.{hmac.digest(key, expiry.encode(), 'sha256').hex()}"


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())


def _is_public(path: str) -> bool:
    return path == "/login" or path.startswith("/static/")


def _is_local(request: Request, web: WebSettings) -> bool:
    """Tell a request from this machine. Its name counts, as any name can point at 127.0.0.1."""
    try:
        name = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        return False
    proxied = any(header in request.headers for header in _PROXY_HEADERS)
    return is_loopback(web.host) and is_loopback(name) and not proxied


def _is_cross_site(request: Request) -> bool:
    """Tell a write from another site's page. Browsers say where they are, and scripts do not."""
    if site := request.headers.get("sec-fetch-site"):
        return site != "same-origin"
    origin = request.headers.get("origin")
    own_names = (request.headers.get("host"), request.headers.get("x-forwarded-host"))
    return origin is not None and origin.partition("://")[2] not in own_names
