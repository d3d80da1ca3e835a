"""The demo's folder: its settings, and what may be cleared away to start afresh."""

import hashlib
import shutil
from pathlib import Path

from daemon.settings.load import load_settings
from daemon.settings.schema import SUGGESTED_READY_DAYS, SUGGESTED_RECALL_ABOVE, Settings
from model.errors import InputError

COUNTS_FILE, FORECASTS_FOLDER, ACTUALS_FILE = "counts.csv", "forecasts", "actuals.csv"
_SETTINGS = f"""\
# Written by `ventplan demo`. The outbreak and its regions are made up.

[inventory]
source = "{COUNTS_FILE}"

[supply]
stockpile = 200
production = 25
address = "1 Dock Road, Alder Bay"

[mail]
warehouse = "warehouse@example.org"

[policy]
shared_share = 0.5
recall_above = {SUGGESTED_RECALL_ABOVE}
ready_days = {SUGGESTED_READY_DAYS}

[scenarios]
horizon_days = 21

[report]
label = "DEMO: made-up data"

[web]
guests = true
""".encode()
# The SHA-256 of the settings that earlier versions wrote. Add to it when the above changes.
_EARLIER_DIGESTS_WITHOUT_COUNTS = (
    "759452ead9cda7014b6dd38a9865031ea07eb28ac03f39b7c7040c7524236500",
    "bbda853915f8a7d9f14e9065ad6356e3d83c498492337778e629936c941e4c4a",
)
_EARLIER_DIGESTS_WITH_COUNTS = (
    "7f5606f476b89b6d78de991fa65fe53332e92e693f151b1ca6d53431c9eb4c7d",
    "3e711fad43e1cbc282b08a718301b4b91c5050e7cdc98442afc6e0edc46327e6",
    "01e6441ddb792e016977af000a1e9e17bfefaf6d9d2e56bcaf4c3293483c08ac",
)
_DEMO_FILES = (
    COUNTS_FILE,
    FORECASTS_FOLDER,
    ACTUALS_FILE,
    "inventories",  # by earlier versions
    "outbox",
    "ventplan.db",
    "ventplan.db-wal",
    "ventplan.db-shm",
)


def fresh_settings(folder: Path) -> Settings:
    """Clear the folder for a new demo, and write and load its settings.

    The folder must be new, empty, or an earlier demo's whose settings are unchanged.
    """
    file = folder / "ventplan.toml"
    in_use = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    if in_use and not _is_untouched_demo(file):
        raise InputError(
            f"{folder}: is in use, and not by an untouched demo. Name a new folder: ventplan demo "
            "DIR"
        )
    for path in (folder / name for name in _DEMO_FILES):
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    (folder / FORECASTS_FOLDER).mkdir(parents=True)
    file.write_bytes(_SETTINGS)
    # The machine's VENTPLAN_ variables could point the demo at a real database or real planners.
    return load_settings(file, environment={})


def _is_untouched_demo(file: Path) -> bool:
    if not file.is_file():
        return False
    written = file.read_bytes()
    digest = hashlib.sha256(written).hexdigest()
    if digest in _EARLIER_DIGESTS_WITHOUT_COUNTS:
        # Those versions wrote no counts file, so one that is there belongs to the user.
        return not file.with_name(COUNTS_FILE).exists()
    return written == _SETTINGS or digest in _EARLIER_DIGESTS_WITH_COUNTS
