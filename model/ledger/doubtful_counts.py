"""Counts that are well formed but may be false: partial uploads, and regions that are gone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations

from model.ledger.books import Books
from model.ledger.records import Count


@dataclass(frozen=True)
class CountConstants:
    """When a count of units is doubted. These were set by hand."""

    # A row is set aside if its units and its patients both fall, or both rise, by these ratios.
    fall: float = 0.8
    rise: float = 1.5
    fewest_units: int = 10
    fewest_patients: int = 2
    most_days_apart: int = 14  # an older count is no standard for a new one

    surprising_units: int = 20  # a count that is off by fewer is never called surprising
    same_share: float = 0.02  # stocks that differ by less are the same
    most_parts: int = (
        3  # of a region that is split or merged, besides all that came or went at once
    )
    most_compared: int = 30  # with more regions coming or going, only their totals are compared


COUNTS = CountConstants()


@dataclass(frozen=True)
class BelievedCounts:
    by_place: Mapping[str, Sequence[Count]]  # the oldest first
    set_aside: Mapping[str, Count]  # a place's newest row, if that awaits confirmation


def believed_counts(books: Books, today: date) -> BelievedCounts:
    """The counts up to today, without the rows in which every figure changed for one report only.

    A typed count is always believed, since it was questioned as it was entered.
    """
    by_place: dict[str, list[Count]] = defaultdict(list)
    for count in sorted(books.all_counts, key=lambda count: count.date):
        if count.date <= today:
            by_place[count.region].append(count)
    typed, set_aside = {(count.region, count.date) for count in books.typed_counts}, {}
    for place, counts in by_place.items():
        last, believed = None, []
        for count, following in zip(counts, [*counts[1:], None], strict=True):
            change = _change(books, last, count) if last else 0
            if change and last and (place, count.date) not in typed:
                if following is None:
                    set_aside[place] = count
                if following is None or not _stays_changed(count, last, following):
                    continue
            believed.append(count)
            last = count if count.ventilators is not None else last
        by_place[place] = believed
    return BelievedCounts(by_place, set_aside)


def _change(books: Books, last: Count, count: Count) -> int:
    """-1 or 1 if units and patients both fell or rose, by more than orders explain. Otherwise 0."""
    units, had, patients, were = count.ventilators, last.ventilators, count.in_use, last.in_use
    if units is None or not had or patients is None or not were:
        return 0
    if units <= COUNTS.fall * had and patients <= COUNTS.fall * were:
        sign, ratio = -1, COUNTS.fall
    elif units >= COUNTS.rise * had and patients >= COUNTS.rise * were:
        sign, ratio = 1, COUNTS.rise
    else:
        return 0
    if abs(patients - were) < COUNTS.fewest_patients:
        return 0
    if (count.date - last.date).days > COUNTS.most_days_apart:
        return 0
    moved = sum(
        shipment.units
        for shipment in (*books.shipments, *(order.shipment for order in books.orders))
        if count.region == (shipment.target if sign > 0 else shipment.source)
        if shipment.leaves < count.date
        and (last.date - shipment.arrives).days <= COUNTS.most_days_apart
    )
    explained = had + sign * moved
    is_far = sign * (units - explained) >= max(COUNTS.fewest_units, abs(ratio - 1) * explained)
    return sign * is_far


def _stays_changed(count: Count, last: Count, following: Count) -> bool:
    """Whether the following row is nearer to the changed one than to the one before it."""
    field = "in_use" if following.ventilators is None else "ventilators"
    changed, before, now = (getattr(each, field) for each in (count, last, following))
    return now is not None and bool(abs(now - changed) < abs(now - before))


def successors(
    counts: Mapping[str, Sequence[Count]], on_site: Mapping[str, int]
) -> dict[str, tuple[str, ...]]:
    """For each region that has gone, the new ones that took its place with the same stock.

    That finds a region that was renamed, split or merged. `on_site` is the stock by the books.
    """
    starting, last_day, stock = defaultdict[date, dict[str, int]](dict), {}, {}
    for name in on_site:
        if with_units := [c for c in counts[name] if c.ventilators is not None]:
            starting[with_units[0].date][name] = with_units[0].ventilators or 0
            last_day[name], stock[name] = counts[name][-1].date, with_units[-1].ventilators or 0
    found: dict[str, tuple[str, ...]] = {}
    for day, new in starting.items():
        gone = [n for n in last_day if 0 < (day - last_day[n]).days <= COUNTS.most_days_apart]
        for old, names in _groupings(gone, list(new)):
            units = sum(new[name] for name in names)
            totals = (sum(figures[name] for name in old) for figures in (stock, on_site))
            if units and any(abs(total - units) <= COUNTS.same_share * units for total in totals):
                found |= {name: names for name in old if name not in found}
    return found


def _groupings(
    gone: list[str], new: list[str]
) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
    """The ways in which some of the regions that are gone may have become some of the new ones."""
    if not gone:
        return
    if len(gone) + len(new) <= COUNTS.most_compared:
        for size in range(1, COUNTS.most_parts + 1):
            yield from (((one,), parts) for one in gone for parts in combinations(new, size))
            yield from ((parts, (one,)) for one in new for parts in combinations(gone, size))
    yield tuple(gone), tuple(new)
