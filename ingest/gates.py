"""Checks of a file against what is already held. Each returns faults that quarantine it."""

from collections.abc import Mapping
from datetime import date

from ingest.findings import some
from ingest.inventory import Inventory
from model.position import STOCKPILE, Position

_JUMP = 10
_SMALL_CHANGE = 20  # a region that goes from 1 unit to 12 has not made a typing error


def not_older(name: str, issued: date | None, held: date | None) -> list[str]:
    if issued and held and issued < held:
        return [
            f"{name}: is dated {issued}, older than the release of {held} that is already held."
        ]
    return []


def plausible_counts(name: str, inventory: Inventory, expected: Position | None) -> list[str]:
    """A count ten times the last one, or a tenth of it, that the ledger does not explain."""
    held = (
        {place.name: place for place in (*expected.regions, expected.stockpile)} if expected else {}
    )
    history: dict[str, list[int]] = {}
    for count in inventory.counts:
        if count.ventilators is not None:
            history.setdefault(count.region, []).append(count.ventilators)
    jumps = []
    for region, counts in history.items():
        if place := held.get(region):
            # The count may be from before or after the latest arrivals and departures.
            before = [place.counted, place.morning, place.on_site]
            before.append(place.on_site + sum(shipment.units for shipment in place.arriving))
        else:
            before = counts[-2:-1]
        emptying_or_first_count = region == STOCKPILE and (
            not place or counts[-1] < max(before) or not place.counted
        )
        if before and not emptying_or_first_count and _jumped(counts[-1], min(before), max(before)):
            jumps.append(f"{region} from {before[0]:,} to {counts[-1]:,}")
    faults = (
        [f"{name}: a tenfold jump in stock that no shipment explains: {some(jumps)}."]
        if jumps
        else []
    )
    return faults + _most_regions_present(name, inventory, held)


def _jumped(count: int, least: int, most: int) -> bool:
    return count >= max(_JUMP * most, most + _SMALL_CHANGE) or count <= min(
        least / _JUMP, least - _SMALL_CHANGE
    )


def _most_regions_present(name: str, inventory: Inventory, held: Mapping[str, object]) -> list[str]:
    """One region skipping a day is routine. Most of them missing is a broken or different file."""
    regions = held.keys() - {STOCKPILE}
    absent = sorted(regions - {count.region for count in inventory.counts})
    if len(absent) > len(regions) / 2:
        return [
            f"{name}: most regions are missing: {some(absent)}. Regions that are gone for good go "
            "in inventory.ignore."
        ]
    return []
