"""Listen, and serve the console until a signal ends it."""

import logging
import signal
import socket

import uvicorn

from ilmt_services.errors import SettingsError
from ilmt_services.settings import Settings, WebSettings
from ilmt_services.web.app import create_app
from ilmt_streaks.store.db.database import Database

log = logging.getLogger(__name__)

_GRACE_S = 5  # for a download that is under way


def serve(database: Database, settings: Settings) -> None:
    config = uvicorn.Config(
        create_app(database, settings),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_S,
    )
    server = uvicorn.Server(config)
    errors = logging.getLogger("uvicorn.error")
    errors.handlers = logging.getLogger("ilmt_services").handlers
    # Uvicorn raises the signal again when it has stopped; a stop that was asked for exits with 0.
    for each in (signal.SIGTERM, signal.SIGINT):
        signal.signal(each, server.handle_exit)
    with _listen(settings.web) as listener:
        mode = "" if settings.web.token else " (read-only: no web.token)"
        log.info("the console is at %s%s", _url(listener), mode)
        server.run([listener])


def _listen(web: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
    try:
        listener = socket.create_server((web.host, web.port), family=family)
    except (OSError, TypeError) as error:
        raise SettingsError(f"cannot listen on {web.host}, port {web.port}: {error}") from None
    # Else each reply on a kept connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
