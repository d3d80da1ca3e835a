"""A what-if in a running console, asked as a browser would ask it."""

import re
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import psutil
import requests

from benchmarks.measure import VENTPLAN, Measured, megabytes

_FILLING_IN_SECONDS = 3


def what_if(flags: Sequence[object], environment: Mapping[str, str]) -> Measured:
    """From sending the form to having the result, for the first question to a new console."""
    with running_console(flags, environment) as (process, url), requests.Session() as browser:
        browser.trust_env = False
        token = re.findall(r'name="token" value="(.+?)"', browser.get(f"{url}/what-if").text)[0]
        time.sleep(_FILLING_IN_SECONDS)
        start = time.perf_counter()
        page = browser.post(f"{url}/what-if", {"token": token, "stockpile": "+500"})
        while "<progress" in page.text:
            page = browser.get(page.url)
        seconds = time.perf_counter() - start
        page.raise_for_status()
        return Measured(seconds, megabytes(process), page.text)


@contextmanager
def running_console(
    flags: Sequence[object], environment: Mapping[str, str]
) -> Iterator[tuple[psutil.Process, str]]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [VENTPLAN, "web", "--port", str(port), *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            assert process.stdout is not None
            if not process.stdout.readline():  # it says where it is, once it listens
                raise SystemExit(f"{command} did not start.")
            yield psutil.Process(process.pid), f"http://127.0.0.1:{port}"
        finally:
            process.terminate()
