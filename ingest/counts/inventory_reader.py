"""Read an inventory: one day's counts, or a long history of them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

from ingest.counts.column_guess import mapping_advice
from ingest.counts.column_warnings import warn_if_need_unread, warn_if_stock_guessed
from ingest.counts.columns import inventory_columns
from ingest.counts.counts_reader import CountsReader, EarlierFiles
from ingest.feed_settings import InventoryFeed, Resource
from ingest.fetch.document import Document
from ingest.findings import Findings, first_few
from ingest.table.table import Table
from ingest.table.table_reader import read_table
from model.errors import InputError
from model.ledger.places import ONE_DEPOT, STOCKPILE
from model.ledger.records import Count


@dataclass(frozen=True)
class Inventory:
    counts: tuple[Count, ...]  # by region, then date
    dated: bool  # if not, the counts carry their release's date, or else the plan date
    issued: date | None
    findings: Findings
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)  # north, east
    depots: frozenset[str] = frozenset(ONE_DEPOT)  # the names that are no region's

    @property
    def regions(self) -> set[str]:
        """Those that have a count of units."""
        return self.newest().keys() - self.depots

    def newest(self) -> dict[str, int]:
        """Each place's newest count of units on site."""
        return {c.region: c.ventilators for c in self.counts if c.ventilators is not None}


def read_inventory(
    document: Document,
    feed: InventoryFeed,
    aliases: Mapping[str, str],
    today: date | None,
    known: Collection[str] = (),
    resource: Resource = "ventilators",
    earlier: EarlierFiles = (),
    has_census: bool = False,
    depots: Collection[str] = (),
) -> Inventory:
    """Return the counts needed to plan `today`, or all counts if `today` is None.

    `known` regions keep their spelling. A site that this file lacks is sought in `earlier` files.
    """

    def open_table(file: Document) -> Table:
        return read_table(
            file,
            feed,
            lambda header: inventory_columns(header, feed, resource),
            f"a region and a count of {resource.replace('_', ' ')}",
            advise=lambda header: mapping_advice(header, resource),
        )

    depots = frozenset([STOCKPILE, *depots])
    found = CountsReader(open_table, feed, aliases, known, depots).read(document, today, earlier)
    table = found.table
    warn_if_stock_guessed(table, resource)
    if not has_census:
        warn_if_need_unread(table, resource)
    inventory = Inventory(
        found.counts, found.dated, found.issued, table.findings, found.coordinates, depots
    )
    _check_counted(inventory, table.name, known)
    return inventory


def _check_counted(inventory: Inventory, name: str, known: Collection[str]) -> None:
    if not inventory.regions and not (known and inventory.counts):
        causes = [*inventory.findings.warnings, *inventory.findings.faults]
        raise InputError("\n".join([*causes, f"{name}: holds no count for any region."]))
    listed = {count.region for count in inventory.counts}
    busy = {count.region for count in inventory.counts if count.in_use or count.waiting}
    if taken := sorted(busy & inventory.depots - {STOCKPILE}):
        inventory.findings.fault(
            f"{name}: {first_few(taken)} has patients, but the settings make it a depot. If it is "
            "a region, give the depot another name."
        )
    if uncounted := sorted(listed - inventory.regions - inventory.depots - set(known)):
        inventory.findings.fault(
            f"{name}: no count for {first_few(uncounted)}, and none is on record. A blank is not "
            "zero: fill it in, or add the region to inventory.ignore."
        )
