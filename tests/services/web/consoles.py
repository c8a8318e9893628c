"""Real consoles on loopback, and a real browser."""

import os
import re
import shutil
import socket
import subprocess
import threading
from contextlib import closing, contextmanager

import httpx
import pytest
import uvicorn

from ilmt_services.settings import Settings
from ilmt_services.web.app import create_app
from tests.services.processes import COMMAND, PATIENCE_S
from tests.services.servers import ScriptedServer

TOKEN = "a-token-for-the-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def client_of(url):
    return httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False)


@contextmanager
def console_thread(database, **settings):
    """Yields a client. The socket is on loopback, whatever `web.host` the guard is told of."""
    app = create_app(database, Settings(**settings))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            with client_of(url) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def console_process(location):
    """The `web` command, with the token. Yields its address and its process."""
    arguments = [*COMMAND, "web", "--port", "0", "--database", location]
    env = os.environ | {"ILMT_STREAKS_WEB__TOKEN": TOKEN}
    with subprocess.Popen(arguments, env=env, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = process.stderr.readline()
            address = re.search(r"http://[\d.:]+", line)
            assert address, line + process.stderr.read()
            yield address[0], process
        finally:
            process.terminate()


@contextmanager
def proxy_to(client):
    """Yields a proxy's address. It changes the Host, and passes on no Sec-Fetch header."""

    def forward(request):
        kept = ("Authorization", "Content-Type", "Origin", "Cookie")
        headers = {name: request.headers[name] for name in kept if name in request.headers}
        headers |= {"X-Forwarded-For": "192.0.2.1", "X-Forwarded-Host": request.headers["Host"]}
        asked = httpx.Request(
            request.command,
            client.base_url.join(request.path),
            headers=headers,
            content=request.body,
        )
        reply = client.send(asked)
        return reply.status_code, reply.text, reply.headers

    with closing(ScriptedServer(forward)) as server:
        yield server.start().root


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET_CHROMIUM)
