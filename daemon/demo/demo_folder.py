"""The demo's folder: its settings, and what may be cleared away to start afresh."""

import hashlib
import shutil
from pathlib import Path

from daemon.settings.load import load_settings
from daemon.settings.schema import Settings
from model.errors import InputError

COUNTS, FORECASTS, ACTUALS = "counts.csv", "forecasts", "actuals.csv"
_SETTINGS = f"""\
# Written by `ventplan demo`. The outbreak and its regions are made up.

[inventory]
source = "{COUNTS}"

[supply]
stockpile = 200
production = 25

[policy]
shared_share = 0.5

[scenarios]
horizon_days = 21

[report]
label = "DEMO: made-up data"

[web]
guests = true
""".encode()
# The SHA-256 of the settings that earlier versions wrote. Add to it when the above changes.
_EARLIER = (
    "759452ead9cda7014b6dd38a9865031ea07eb28ac03f39b7c7040c7524236500",
    "bbda853915f8a7d9f14e9065ad6356e3d83c498492337778e629936c941e4c4a",
)
_WRITTEN = (
    COUNTS,
    FORECASTS,
    ACTUALS,
    "inventories",  # by earlier versions
    "outbox",
    "ventplan.db",
    "ventplan.db-wal",
    "ventplan.db-shm",
)


def fresh_settings(folder: Path) -> Settings:
    """Start afresh, but only in a folder that is empty or an earlier demo's."""
    file = folder / "ventplan.toml"
    in_use = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    if in_use and not _is_a_demo(file):
        raise InputError(
            f"{folder}: is in use, and not by an untouched demo. Name a new folder: ventplan demo "
            "DIR"
        )
    for path in (folder / name for name in _WRITTEN):
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    (folder / FORECASTS).mkdir(parents=True)
    file.write_bytes(_SETTINGS)
    # The machine's VENTPLAN_ variables could point the demo at a real database or real planners.
    return load_settings(file, environment={})


def _is_a_demo(file: Path) -> bool:
    if not file.is_file():
        return False
    written = file.read_bytes()
    if hashlib.sha256(written).hexdigest() in _EARLIER:
        return not file.with_name(COUNTS).exists()  # they wrote none, so it is somebody's own
    return written == _SETTINGS
