"""Why a delivery failed, and what follows from that."""

import re
import time
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from enum import Enum, auto
from http import HTTPStatus
from smtplib import SMTPDataError, SMTPRecipientsRefused, SMTPResponseException

_LONGEST_WAIT_S = 86_400  # a server that asks for more has a wrong clock
# RFC 9110: these say "not now", and these "not you" or "not here".
_HTTP_PASSING = {408, 409, 423, 425, 429}
_HTTP_ADDRESS = {401, 402, 403, 404, 405, 407, 410, 421, 426}
_SMTP_LOGIN = {530, 534, 535, 538}  # RFC 4954
_SMTP_NO_RELAY = re.compile(r"relay(ing)? (access )?(denied|not)|sender|client host|helo", re.I)
_SMTP_QUOTA = re.compile(r"\b5\.(4\.5|2\.2)\b|quota|(rate|daily|sending) limit|too many", re.I)
_SLACK_PASSING = {
    *("ratelimited", "rate_limited", "internal_error", "fatal_error"),
    *("service_unavailable", "request_timeout"),
}
_SLACK_MESSAGE = {"msg_too_long", "no_text", "invalid_blocks", "invalid_attachments"}


class Cause(Enum):
    PASSING = auto()
    """The server is down or busy: try again soon."""
    ADDRESS = auto()
    """The URL, the password, the sender or a quota is at fault: the alerts wait for a mend."""
    REFUSED = auto()
    """This message or its recipient will never be taken: give the alert up."""


@dataclass(frozen=True)
class Failure:
    message: str
    cause: Cause = Cause.PASSING
    wait_s: float = 0
    """As long as the server asked to be left alone."""


def http_failure(status: int, retry_after: str | None) -> Failure:
    """Judge a reply by its status and its Retry-After header."""
    if status in _HTTP_PASSING or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        cause = Cause.PASSING
    elif status in _HTTP_ADDRESS or status < HTTPStatus.BAD_REQUEST:
        cause = Cause.ADDRESS
    else:
        # RFC 9110 lets a server mark even a 413 as temporary in this way.
        cause = Cause.PASSING if retry_after else Cause.REFUSED
    return Failure(f"HTTP status {status}", cause, retry_after_s(retry_after))


def slack_failure(word: str) -> Failure:
    """Judge the `error` of a reply that has status 200 and says `"ok": false`."""
    if word in _SLACK_PASSING:
        return Failure(f"the service says {word}")
    cause = Cause.REFUSED if word in _SLACK_MESSAGE else Cause.ADDRESS
    return Failure(f"the service says {word}", cause)


def smtp_failure(error: SMTPResponseException | SMTPRecipientsRefused) -> Failure:
    """Judge a mail server's refusal. Only one of the recipient or the message is for good."""
    if isinstance(error, SMTPRecipientsRefused):
        code, reply = next(iter(error.recipients.values()))
        text = reply.decode(errors="replace")
        is_for_good = code not in _SMTP_LOGIN and not _SMTP_NO_RELAY.search(text)
    else:
        code, said = error.smtp_code, error.smtp_error
        text = said if isinstance(said, str) else said.decode(errors="replace")
        is_for_good = isinstance(error, SMTPDataError)
    message = f"SMTP {code} {' '.join(text.split())[:300]}"
    if code // 100 != 5:  # RFC 5321 makes 4yz passing and 5yz lasting.
        return Failure(message)
    if is_for_good and not _SMTP_QUOTA.search(text):
        return Failure(message, Cause.REFUSED)
    return Failure(message, Cause.ADDRESS)


def retry_after_s(header: str | None) -> float:
    """Return the wait that the header asks for, as seconds or as a date; 0 if it asks for none."""
    try:
        date = parsedate_tz(header)
        wait_s = mktime_tz(date) - time.time() if date else float(header or 0)
    except (ValueError, OverflowError):
        return 0
    return min(wait_s, _LONGEST_WAIT_S) if wait_s > 0 else 0
