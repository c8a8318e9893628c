"""Why a delivery failed, and what follows from that."""

import time
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from enum import Enum, auto
from http import HTTPStatus

_LONGEST_WAIT_S = 86_400  # a server that asks for more has a wrong clock
# RFC 9110: these say "not now", and these "not you" or "not here".
_HTTP_PASSING = {408, 409, 423, 425, 429}
_HTTP_ADDRESS = {401, 402, 403, 404, 405, 407, 410, 421, 426}
_SMTP_LOGIN = {530, 534, 535, 538}  # RFC 4954


class Cause(Enum):
    PASSING = auto()
    """The server is down or busy: try again soon."""
    ADDRESS = auto()
    """The URL or its password is wrong: the alerts wait for it to be mended."""
    REFUSED = auto()
    """This message or its recipient will never be taken: give the alert up."""


@dataclass(frozen=True)
class Failure:
    message: str
    cause: Cause = Cause.PASSING
    wait_s: float = 0
    """As long as the server asked to be left alone."""


def http_failure(status: int, retry_after: str | None) -> Failure:
    """From a reply's status and its Retry-After header."""
    if status in _HTTP_PASSING or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        cause = Cause.PASSING
    elif status in _HTTP_ADDRESS or status < HTTPStatus.BAD_REQUEST:
        cause = Cause.ADDRESS
    else:
        # RFC 9110 lets a server mark even a 413 as temporary in this way.
        cause = Cause.PASSING if retry_after else Cause.REFUSED
    return Failure(f"HTTP status {status}", cause, retry_after_s(retry_after))


def smtp_failure(code: int, text: str) -> Failure:
    """From a mail server's reply. RFC 5321 makes 4yz passing and 5yz lasting."""
    lasting = Cause.ADDRESS if code in _SMTP_LOGIN else Cause.REFUSED
    return Failure(f"SMTP {code} {text}", lasting if code // 100 == 5 else Cause.PASSING)


def retry_after_s(header: str | None) -> float:
    """The wait that the header asks for, as seconds or as a date; 0 if it asks for none."""
    try:
        date = parsedate_tz(header)
        wait_s = mktime_tz(date) - time.time() if date else float(header or 0)
    except (ValueError, OverflowError):
        return 0
    return min(wait_s, _LONGEST_WAIT_S) if wait_s > 0 else 0
