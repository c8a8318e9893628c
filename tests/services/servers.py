"""Real servers on loopback. Each holds its port while it is down, and refuses connections."""

import asyncio
import email
import email.policy
import json
import socket
import threading
import time
from collections import defaultdict
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files

from aiosmtpd.smtp import SMTP

SCHEMA = json.loads(files("ilmt_services.alerts").joinpath("webhook.schema.json").read_text())


class WebhookServer(ThreadingHTTPServer):
    def __init__(self, reply_delay_s=0):
        super().__init__(("127.0.0.1", 0), _Handler, bind_and_activate=False)
        self.server_bind()
        self.url = f"http://127.0.0.1:{self.server_port}/alerts"
        self.status = 200
        self.reply_delay_s = reply_delay_s
        self.requests = []
        self.page = b""
        self.fetches = 0
        self._thread = threading.Thread(target=self.serve_forever, args=[0.02])

    def start(self):
        self.server_activate()
        self._thread.start()
        return self

    def close(self):
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()

    def alerts(self, kind="initial"):
        return [request["json"] for request in self.requests if request["json"]["type"] == kind]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        length = int(self.headers["Content-Length"])
        body = self.rfile.read(length)
        if len(body) < length:  # The sender was killed.
            return
        status = self.server.status
        if status == 200:
            request = {"body": body, "json": json.loads(body), "headers": self.headers}
            self.server.requests.append(request | {"time": time.time()})
        time.sleep(self.server.reply_delay_s)
        with suppress(ConnectionError):
            self.send_response(status)
            self.end_headers()

    def do_GET(self):
        self.server.fetches += 1
        self.send_response(self.server.status)
        self.send_header("Location", self.server.url)
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(self.server.page)

    def log_message(self, *_):
        pass


class ScriptedServer(WebhookServer):
    """`answer` takes a request, and gives a status, a body and perhaps headers."""

    def __init__(self, answer):
        super().__init__()
        self.RequestHandlerClass = _ScriptedHandler
        self.root = self.url.removesuffix("/alerts")
        self.answer = answer


class _ScriptedHandler(_Handler):
    def do_POST(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.time = time.monotonic()
        self.server.requests.append(self)
        self.status, body, *headers = self.server.answer(self)
        self.send_response(self.status)
        for name, value in (headers[0] if headers else {}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    do_GET = do_POST


class MailServer:
    def __init__(self):
        self._socket = socket.socket()
        self._socket.bind(("127.0.0.1", 0))
        port = self._socket.getsockname()[1]
        self.url = f"mailto://127.0.0.1:{port}?from=ilmt@example.org&to=staff@example.org"
        self.messages = []
        self.mailboxes = defaultdict(list)
        self.refusals = {}  # The reply to each of these addresses.
        self.refused = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))

    def start(self):
        self._socket.listen()
        self._thread.start()
        return self

    def close(self):
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        self._socket.close()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.refusals:
            self.refused.append(address)
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.messages.append(message)
        for address in envelope.rcpt_tos:
            self.mailboxes[address].append(message)
        return "250 OK"

    async def _serve(self):
        loop = asyncio.get_running_loop()
        async with await loop.create_server(lambda: SMTP(self, hostname="test"), sock=self._socket):
            await asyncio.to_thread(self._stop.wait)
