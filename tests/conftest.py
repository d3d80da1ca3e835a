"""Real servers on loopback, and the command as a user runs it."""

import email
import email.policy
import json
import os
import socket
import sys
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller
from hypothesis import settings

from daemon.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("VENTPLAN_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data files, which cannot be redistributed, are not in ../shared")
    return SHARED


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    def run(*arguments, expect=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["ventplan", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        result = Result(stop.value.code, *capsys.readouterr())
        assert "fault in ventplan" not in result.err
        assert result.code == expect, result.err
        return result

    return run


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class MailServer:
    def __init__(self, **options):
        self.port = free_port()
        self.received = []  # (recipients, message)
        self.refuse = set()
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, **options)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refuse:
            return "450 mailbox busy"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received.append((envelope.rcpt_tos, message))
        return "250 OK"

    @property
    def last(self):
        return self.received[-1][1] if self.received else None

    def flags(self, to="a@example.org", security="none"):
        values = {"host": "127.0.0.1", "port": self.port, "security": security, "to": to}
        return [word for key, value in values.items() for word in ("--set", f"mail.{key}={value}")]


@pytest.fixture
def mail_server():
    started = []

    def start(**options):
        server = MailServer(**options)
        server.controller.start()
        started.append(server)
        return server

    yield start
    for server in started:
        server.controller.stop()


@pytest.fixture
def smtp(mail_server):
    return mail_server()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.close_connection = True
        self.server.requests.append((self.path, self.headers))
        answer = self.server.routes.get(self.path.partition("?")[0])
        try:
            if callable(answer):
                answer(self)
            else:
                self.reply(404 if answer is None else 200, answer or b"")
        except OSError:
            pass  # the client hung up, as it should on some of these answers

    def reply(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def web_server():
    """Each server has `routes` (path to bytes, or to a function of the handler) and `requests`."""
    started = []

    def start(tls=None):
        server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.routes, server.requests = {}, []
        server.url = f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        started.append(server)
        return server

    yield start
    for server in started:
        server.shutdown()
        server.server_close()


@pytest.fixture
def web(web_server):
    return web_server()
