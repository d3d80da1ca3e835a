"""Serve an app with waitress, beside whatever else the process does."""

import logging
import socket
import threading

from flask import Flask
from waitress.server import create_server

from model.errors import InputError

log = logging.getLogger(__name__)
_MOST_BODY_BYTES = 64_000
# A count that awaits its turn holds a thread, and so does a decision that awaits the lease.
CONSOLE_THREADS = 600
_MOST_CONNECTIONS = 900  # a process may commonly have 1,024 files open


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
        max_request_body_size=_MOST_BODY_BYTES,
    )
    threading.Thread(target=server.run, daemon=True).start()
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
    log.info("Listening.", extra={"url": url})
    return url
