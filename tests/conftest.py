"""Real servers on loopback, and the command as a user runs it."""

import email
import email.policy
import functools
import gc
import hashlib
import json
import os
import socket
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import pytest
import typer.main
from aiosmtpd.controller import Controller
from hypothesis import settings

from daemon.cli.main import main
from daemon.ops import passwords
from reports.rendering import charts
from tests import reuse

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
SHARED = Path(__file__).resolve().parents[2] / "shared"
END_TO_END = ("end_to_end", "processes", "browser", "endurance")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "started" in item.fixturenames and not item.get_closest_marker("browser"):
            item.add_marker("processes")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("VENTPLAN_")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True, scope="session")
def _draw_each_chart_once():
    """Drawing would take a third of the suite's time, so each shape of chart is drawn once."""
    draw, drawn = charts.day_chart, {}

    def remembered(days, lines, *more):
        key = (len(days), *lines, len(more))
        if key not in drawn:
            drawn[key] = draw(days, lines, *more)
        return drawn[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(charts, "day_chart", remembered)
        yield


@pytest.fixture(autouse=True, scope="session")
def _build_the_commands_once():
    """Typer would make them anew from their signatures at each call: a tenth of a small run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.main, "get_command", functools.cache(typer.main.get_command))
        yield


@pytest.fixture(autouse=True, scope="session")
def _hash_each_password_once():
    """scrypt is slow on purpose."""
    with pytest.MonkeyPatch.context() as patch:
        for module, name in ((passwords, "generate_password_hash"), (hashlib, "scrypt")):
            patch.setattr(module, name, functools.cache(getattr(module, name)))
        yield


@pytest.fixture(autouse=True)
def _repeat_no_work(request):
    """The end-to-end tests get nothing from memory, nor do those of the readers and the store."""
    folder = request.path.parent.relative_to(Path(__file__).parent)
    with pytest.MonkeyPatch.context() as patch:
        if not any(map(request.node.get_closest_marker, END_TO_END)):
            if not folder.is_relative_to("ingest"):
                reuse.remember_readings(patch)
            if not folder.is_relative_to("daemon/store"):
                reuse.remember_schema(patch)
                reuse.remember_statements(patch)
        yield


@pytest.fixture(autouse=True, scope="session")
def _collect_no_library():
    gc.freeze()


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
        assert "fault in ventplan" not in result.err, result.err
        assert result.code == expect, result.err
        return result

    return run


def text(message):
    return " ".join(message.get_body("plain").get_content().split())


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.05)
    return result


@pytest.fixture
def started():
    """Start the installed command in the background. Whatever is left is killed afterwards."""
    processes = []

    def start(*arguments):
        log = Path(f"process-{len(processes)}.log")
        with log.open("w") as file:
            command = [Path(sys.executable).with_name("ventplan"), *map(str, arguments)]
            processes.append(psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=file))
        return processes[-1], log

    yield start
    for process in processes:
        if process.poll() is None:
            process.kill()
            process.wait()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class MailServer:
    def __init__(self, **options):
        self.port = free_port()
        self.received = []  # (recipients, message)
        self.refuse = set()  # for now
        self.reject = set()  # for good
        self.after_data = lambda server: "250 OK"
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, **options)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refuse:
            return "450 mailbox busy"
        if address in self.reject:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received.append((envelope.rcpt_tos, message))
        return self.after_data(server)

    def to(self, address):
        return [message for recipients, message in self.received if address in recipients]

    def subjects(self, address="a@example.org"):
        return [message["Subject"] for message in self.to(address)]

    @property
    def last(self):
        return self.received[-1][1] if self.received else None

    def flags(self, to="a@example.org", security="none"):
        values = {"host": "127.0.0.1", "port": self.port, "security": security, "to": to}
        return [word for key, value in values.items() for word in ("--set", f"mail.{key}={value}")]


@pytest.fixture
def mail_server():
    running = []

    def start(**options):
        server = MailServer(**options)
        server.controller.start()
        running.append(server)
        return server

    yield start
    for server in running:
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
    running = []

    def start(tls=None):
        server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.routes, server.requests = {}, []
        server.url = f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        running.append(server)
        return server

    yield start
    for server in running:
        server.shutdown()
        server.server_close()


@pytest.fixture
def web(web_server):
    return web_server()
