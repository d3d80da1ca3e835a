"""Reads a census: a file, separate from the inventory, of patients on a unit or waiting for one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

from ingest.counts.column_warnings import warn_if_need_unread
from ingest.counts.columns import census_columns
from ingest.counts.counts_reader import CountsReader, EarlierFiles
from ingest.feed_settings import CensusFeed, Resource
from ingest.fetch.document import Document
from ingest.findings import Findings, first_few
from ingest.places import did_you_mean
from ingest.table.table import Table
from ingest.table.table_reader import read_table
from model.errors import InputError
from model.ledger.records import Count


@dataclass(frozen=True)
class Census:
    counts: tuple[Count, ...]  # by region, then date
    dated: bool  # if not, the counts carry their release's date, or else the plan date
    issued: date | None
    findings: Findings


def read_census(
    document: Document,
    feed: CensusFeed,
    aliases: Mapping[str, str],
    today: date | None,
    regions: Collection[str] | None,
    resource: Resource,
    earlier: EarlierFiles,
) -> Census:
    """Return the census's counts for the inventory's `regions`. Other places are skipped.

    If `regions` is None, every place is kept.
    """

    def open_table(file: Document) -> Table:
        wanted = "a region, and in_use or waiting"
        return read_table(file, feed, lambda header: census_columns(header, feed, resource), wanted)

    found = CountsReader(open_table, feed, aliases, regions or ()).read(document, today, earlier)
    table = found.table
    planned = {count.region for count in found.counts} if regions is None else set(regions)
    warn_if_need_unread(table, resource)
    counts = tuple(count for count in found.counts if count.region in planned)
    others = sorted({count.region for count in found.counts} - planned)
    if not counts:
        raise InputError(
            f"{table.name}: has none of the inventory's regions "
            f"({first_few(sorted(planned), 3)}); it has {first_few(others, 3)}. Match the names "
            "under [aliases]."
        )
    if others:
        table.findings.note(
            f"{table.name}: skipped places not in the inventory: {first_few(others)}."
        )
    given = [count for count in counts if (count.in_use, count.waiting) != (None, None)]
    if not given:
        raise InputError("\n".join([*table.findings.faults, f"{table.name}: counts no patients."]))
    newest = max(count.date for count in given)
    if absent := sorted(planned - {count.region for count in given if count.date == newest}):
        table.warn_misread(
            f"{table.name}: its newest day has no report for {first_few(absent)}."
            f"{did_you_mean(absent[0], others)} Names can be matched under [aliases].",
            *(f"no report for {region}" for region in absent),
        )
    return Census(counts, found.dated, newest if found.dated else found.issued, table.findings)
