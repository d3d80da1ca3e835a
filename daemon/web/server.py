"""Serve an app with waitress, beside whatever else the process does."""

import json
import logging
import socket
import threading
from typing import Any

from flask import Flask
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server
from waitress.task import ErrorTask

from model.errors import InputError

log = logging.getLogger(__name__)
API_PATH = "/api/v1"
PROBLEM_TYPE = "application/problem+json"
MOST_BODY_BYTES = 2_000_000
TOO_LARGE = f"A request may have at most {MOST_BODY_BYTES:,} bytes. Send it in parts."
# A count that awaits its turn holds a thread, and so does a decision that awaits the lease.
CONSOLE_THREADS = 600
_MOST_CONNECTIONS = 900  # a process may commonly have 1,024 files open


class _ErrorTask(ErrorTask):
    """waitress refuses a large request before it reads it. The API's callers get that as JSON."""

    def execute(self) -> None:
        request: Any = self.request
        if not getattr(request, "path", "").startswith(API_PATH):
            return super().execute()
        error = request.error
        detail = TOO_LARGE if error.code == 413 else error.body
        body = json.dumps({"title": error.reason, "status": error.code, "detail": detail}).encode()
        self.status, self.content_length = f"{error.code} {error.reason}", len(body)
        self.response_headers = [("Content-Type", PROBLEM_TYPE)]
        self.set_close_on_finish()
        return self.write(body)


class _Channel(HTTPChannel):
    error_task_class = _ErrorTask


def listen(app: Flask, host: str, port: int, setting_name: str, threads: int = 4) -> str:
    """Serve the app in a background thread until the process ends, and return its URL."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port} ({error.strerror}). Stop what uses it, or set "
            f"{setting_name}."
        ) from None
    server = create_server(
        app,
        sockets=[listener],
        ident="ventplan",
        threads=threads,
        connection_limit=_MOST_CONNECTIONS,
        backlog=_MOST_CONNECTIONS,
        asyncore_use_poll=True,
        max_request_body_size=MOST_BODY_BYTES + 1,
    )
    assert isinstance(server, BaseWSGIServer)  # as there is one socket
    server.channel_class = _Channel
    threading.Thread(target=server.run, daemon=True).start()
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
    log.info("Listening.", extra={"url": url})
    return url
