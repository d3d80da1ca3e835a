"""Work out a position: take each place's counts, and add the shipments and production since."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from model.ledger.books import STOCKPILE, Books, Count, Shipment
from model.ledger.debts import debts_after
from model.ledger.position import HISTORY_DAYS, REPORTS, NeedReport, PlaceStock, Position


class _Balances(NamedTuple):
    """One place today, and its units on the morning and evening of each day up to today."""

    stock: PlaceStock
    mornings: dict[date, int]
    evenings: dict[date, int]


def position_on(books: Books, today: date) -> Position:
    """Where the units are today. Nothing in the books that is dated later is looked at."""
    counts, shipments = _by_place(books, today)
    stockpile = _balances(
        STOCKPILE, counts[STOCKPILE], shipments[STOCKPILE], books.production, today
    )
    regions = [
        _region(name, owned, counts[name], shipments[name], today)
        for name, owned in sorted(books.owned.items())
    ]
    holds = tuple(hold for hold in books.holds if hold.until >= today)
    left = sorted(
        (s for s in books.shipments if s.leaves <= today and s.units), key=lambda s: s.leaves
    )
    loans = tuple(s for s in left if s.kind == "loan" and s.leaves == today)
    debts = debts_after((s.source, s.target, s.units) for s in left if s.source and s.target)
    return Position(today, tuple(regions), stockpile.stock, holds, tuple(books.lanes), loans, debts)


def evening_stock(books: Books, place: str, today: date) -> dict[date, int]:
    """What the books leave in a place at the end of each day. It may be below zero."""
    counts, shipments = _by_place(books, today)
    production = books.production if place == STOCKPILE else {}
    return _balances(place, counts[place], shipments[place], production, today).evenings


def _by_place(
    books: Books, today: date
) -> tuple[dict[str, list[Count]], dict[str | None, list[Shipment]]]:
    """Each place's counts and shipments up to today, with the stockpile's opening balance."""
    counts: dict[str, list[Count]] = defaultdict(list)
    for count in sorted(books.counts, key=lambda count: count.date):
        if count.date <= today:
            counts[count.region].append(count)
    recounts = [count for count in counts[STOCKPILE] if count.ventilators is not None]
    if not recounts or books.opening.date < recounts[0].date:
        recounts.insert(0, books.opening)
    counts[STOCKPILE] = recounts

    shipments: dict[str | None, list[Shipment]] = defaultdict(list)
    for shipment in books.shipments:
        if shipment.leaves <= today and shipment.units:
            shipments[shipment.source].append(shipment)
            shipments[shipment.target].append(shipment)
    return counts, shipments


def _region(
    name: str, owned: int, counts: list[Count], shipments: list[Shipment], today: date
) -> PlaceStock:
    stock, mornings, _ = _balances(name, counts, shipments, {}, today)
    other_use, impossible, reports = None, None, []
    for count in counts:
        owned = owned if count.owned is None else count.owned
        other_use = other_use if count.other_use is None else count.other_use
        if (today - count.date).days >= HISTORY_DAYS:
            continue
        morning = mornings.get(count.date, stock.counted)
        if count.in_use is not None:
            # Units that arrive during the day can be in use by the time of the report.
            most = max(morning, mornings.get(count.date + timedelta(1), stock.on_site))
            impossible = count.in_use if count.in_use > most else None
            if count.in_use <= REPORTS.believed_multiple * most:
                on_site = morning if count.waiting is None else None
                need = count.in_use + (count.waiting or 0)
                reports.append(
                    NeedReport(
                        count.date, need, on_site, other_use, by_evening=most, waiting=count.waiting
                    )
                )
        elif count.waiting:
            reports.append(
                NeedReport(
                    count.date,
                    count.waiting,
                    morning,
                    other_use,
                    only_waiting=True,
                    waiting=count.waiting,
                )
            )
    todays = [shipment for shipment in shipments if shipment.leaves == today]
    return replace(
        stock,
        owned=owned,
        other_use=other_use,
        reports=tuple(reports),
        impossible_in_use=impossible,
        last_send=max((s.leaves for s in shipments if s.source and s.target == name), default=None),
        sent_today=sum(s.units for s in todays if s.kind == "send"),
        recalled_today=sum(s.units for s in todays if s.kind == "recall"),
    )


def _balances(
    name: str,
    counts: list[Count],
    shipments: list[Shipment],
    production: Mapping[date, int],
    today: date,
) -> _Balances:
    """Roll one place forward from its first count. Each later count replaces its balance."""
    counted = {c.date: c.ventilators for c in counts if c.ventilators is not None}
    first = min(counted)
    leaving: dict[date, int] = defaultdict(int)
    for shipment in shipments:
        if shipment.source == name:
            leaving[shipment.leaves] += shipment.units
    arriving = sorted(
        (s for s in shipments if s.target == name and s.arrives >= first),
        key=lambda shipment: shipment.arrives,
    )
    level, expected, mornings, evenings = counted[first], None, {}, {}
    early: list[Shipment] = []
    for day in (first + timedelta(days) for days in range((today - first).days + 1)):
        if day in counted and day > first:
            early = _early_arrivals(arriving, day, counted[day] - level)
            for shipment in early:
                arriving.remove(shipment)
            expected, level = level + sum(s.units for s in early), counted[day]
        mornings[day] = level
        level += production.get(day, 0) - leaving[day]
        while arriving and arriving[0].arrives <= day:
            level += arriving.pop(0).units
        evenings[day] = level
    newest = max(counted)
    stock = PlaceStock(
        name,
        max(level, 0),
        mornings[today],
        counted[newest],
        newest,
        expected,
        max(-level, 0),
        tuple(arriving),
        tuple(early),
    )
    return _Balances(stock, mornings, evenings)


def _early_arrivals(arriving: list[Shipment], day: date, surplus: int) -> list[Shipment]:
    """The shipments under way that explain a count's surplus to the unit, if any do."""
    found: list[Shipment] = []
    for shipment in arriving:
        if surplus > 0 and shipment.leaves < day:
            found.append(shipment)
            surplus -= shipment.units
    return found if surplus == 0 else []
