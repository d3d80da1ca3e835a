"""Time and peak memory of a whole command."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

VENTPLAN = str(Path(sys.executable).with_name("ventplan"))
CHECKOUT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float  # resident, summed over the process and its children, sampled
    output: str


def installed(source: Path = CHECKOUT) -> dict[str, str]:
    """The environment in which `ventplan` is this source, compiled as an installer leaves it."""
    for package in ("daemon", "ingest", "model", "reports"):
        compileall.compile_dir(source / package, quiet=1)
    return os.environ | {"PYTHONPATH": str(source)}


def exported(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"{commit} could not be exported.")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def megabytes(process: psutil.Process) -> float:
    """Resident, summed over the process and its children."""
    with suppress(psutil.NoSuchProcess):
        family = [process, *process.children(recursive=True)]
        return sum(member.memory_info().rss for member in family) / 1e6
    return 0


def measure(*command: object, environment: Mapping[str, str] | None = None) -> Measured:
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start, peak = time.perf_counter(), 0.0
        process = psutil.Popen(list(map(str, command)), stdout=out, stderr=err, env=environment)
        while process.poll() is None:
            peak = max(peak, megabytes(process))
            time.sleep(0.03)
        seconds = time.perf_counter() - start
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise SystemExit(f"{command} exited {process.returncode}:\n{err.read()}")
        return Measured(seconds, peak, out.read())


def assignments(**values: object) -> list[str]:
    """--set flags; a double underscore stands for the dot."""
    return [
        word
        for key, value in values.items()
        for word in ("--set", f"{key.replace('__', '.')}={value}")
    ]


def print_row(cells: Sequence[object], header: bool = False) -> None:
    """A Markdown row, ready for docs/benchmarks.md."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|" + "---|" * len(cells))
