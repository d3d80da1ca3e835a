"""Checks of a new file against what is already stored. Each returns faults that quarantine it."""

from collections.abc import Mapping
from datetime import date

from ingest.counts.inventory_reader import Inventory
from ingest.findings import first_few
from model.ledger.position import PlaceStock, Position

_JUMP_FACTOR = 10
_SMALL_CHANGE = 20  # a region that goes from 1 unit to 12 has not made a typing error


def not_older(name: str, issued: date | None, held: date | None) -> list[str]:
    if issued and held and issued < held:
        return [
            f"{name}: is dated {issued}, older than the release of {held} that is already held."
        ]
    return []


def plausible_counts(name: str, inventory: Inventory, expected: Position | None) -> list[str]:
    """Return faults for tenfold jumps that the ledger does not explain, and for missing regions."""
    held = {place.name: place for place in (expected.places if expected else ())}
    faults = []
    if jumps := _unexplained_jumps(inventory, held):
        faults.append(
            f"{name}: a tenfold jump in stock that no shipment explains: {first_few(jumps)}."
        )
    # One region skipping a day is routine. Most of them missing is a broken or different file.
    regions = set(expected.names if expected else ())
    absent = sorted(regions - {count.region for count in inventory.counts})
    if len(absent) > len(regions) / 2:
        faults.append(
            f"{name}: most regions are missing: {first_few(absent)}. Regions that are gone for "
            "good go in inventory.ignore."
        )
    return faults


def _unexplained_jumps(inventory: Inventory, held: Mapping[str, PlaceStock]) -> list[str]:
    history: dict[str, list[int]] = {}
    for count in inventory.counts:
        if count.ventilators is not None:
            history.setdefault(count.region, []).append(count.ventilators)
    jumps = []
    for region, counts in history.items():
        newest = counts[-1]
        if place := held.get(region):
            # The count may be from before or after the latest arrivals and departures.
            previous = [place.counted, place.morning]
            arriving = place.may_come + sum(shipment.units for shipment in place.arriving)
            explained = [*previous, place.on_site, place.on_site + arriving]
        else:
            previous = explained = counts[-2:-1]
        if region in inventory.depots:
            # A depot's first count, or its emptying, is no jump.
            if not place or not place.counted or newest < max(explained):
                continue
            previous = [max(previous)]
        if previous and _tenfold(newest, previous) and not _near(newest, explained):
            jumps.append(f"{region} from {explained[0]:,} to {newest:,}")
    return jumps


def _tenfold(count: int, previous: list[int]) -> bool:
    return count >= _JUMP_FACTOR * min(previous) or count <= max(previous) / _JUMP_FACTOR


def _near(count: int, explained: list[int]) -> bool:
    least, most = min(explained), max(explained)
    return least - max(_SMALL_CHANGE, least / 5) < count < most + max(_SMALL_CHANGE, most / 5)
