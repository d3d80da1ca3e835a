"""Time and peak memory of a whole command."""

import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

VENTPLAN = str(Path(sys.executable).with_name("ventplan"))


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float  # resident, summed over the process and its children, sampled
    output: str


def measure(*command: object) -> Measured:
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([str(word) for word in command], stdout=out, stderr=err)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.03)
        seconds = time.perf_counter() - start
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise SystemExit(f"{command} exited {process.returncode}:\n{err.read()}")
        return Measured(seconds, peak / 1e6, out.read())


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
