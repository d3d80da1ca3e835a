"""A stored run's lanes as other settings would make them."""

from daemon.feeds.feeds_without_database import read_or_raise
from daemon.feeds.lanes_feed import lanes_between, parse_lanes
from daemon.settings.schema import Settings
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.fetch.document import Document
from ingest.findings import Findings
from ingest.moves.lanes_reader import LaneFile
from model.allocation.lanes import Lane
from model.errors import InputError


def other_lanes(
    store: Store, run: Run, settings: Settings, new_source: bool
) -> tuple[tuple[Lane, ...], list[str]]:
    """Return the lanes and their warnings. The run's own file is read, unless `new_source`."""
    briefing, used = store.runs.briefing(run), store.inputs.used_by(run).get("lanes")
    regions = briefing.position.names
    known = {*regions, *store.ledger.regions(run.date)}

    def read(document: Document) -> LaneFile:
        return parse_lanes(document, settings, known)

    file = LaneFile((), Findings())
    if new_source and settings.lanes.source:
        file = read_or_raise(settings.lanes, run.date, read)
    elif used and not new_source:
        file = read(store.inputs.document(used))
        if faults := [fault for fault in file.findings.faults if fault not in used.faults]:
            raise InputError("\n".join(faults))
    lanes, notices = lanes_between(settings.lanes, regions, file.lanes, briefing.coordinates)
    return lanes, [*file.findings.warnings, *(notice.worded() for notice in notices)]
