"""Work out a position from the accounts, with the need that each region reported."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import islice

from model.ledger.accounts import Accounts, keep_accounts
from model.ledger.books import Books
from model.ledger.count_matching import MATCHING
from model.ledger.doubtful_counts import COUNTS
from model.ledger.lending import lending
from model.ledger.need_reports import REPORTS, NeedReport
from model.ledger.out_of_service import units_in
from model.ledger.position import HISTORY_DAYS, PlaceStock, Position
from model.ledger.records import Count, Hold, Shipment
from model.ledger.tracked_move import Stage, TrackedMove


def position_on(books: Books, today: date) -> Position:
    return position_of(keep_accounts(books, today))


def position_of(accounts: Accounts) -> Position:
    """The position to plan from. It counts on no unit that was ordered from a place without it."""
    accounts = accounts.cut_to_fit()
    books, today = accounts.books, accounts.date
    counts = {name: accounts.counts.by_place.get(name, ()) for name in sorted(books.owned)}
    left = [move for move in accounts.moves if move.shipped]
    by_place: dict[str | None, list[TrackedMove]] = defaultdict(list)
    for move in left:
        by_place[move.shipment.source].append(move)
        by_place[move.shipment.target].append(move)

    regions = tuple(_region(accounts, name, counts[name], by_place[name]) for name in counts)
    shipments = (move.shipment for move in left)
    return Position(
        today,
        regions,
        tuple(_depot(accounts, name, by_place[name]) for name in books.open_depots),
        holds=(*(hold for hold in books.holds if hold.until >= today), *_already_asked(accounts)),
        lanes=tuple(books.lanes),
        loans_today=tuple(s for s in shipments if s.kind == "loan" and s.leaves == today),
        debts=lending(accounts).debts,
        incident=books.incident,
        geography=books.geography,
    )


def _already_asked(accounts: Accounts) -> list[Hold]:
    """Plans do not count on a withheld order, so they would ask its source for the units again."""
    recently = accounts.date - timedelta(MATCHING.days_open)
    withheld = (move for move in accounts.moves if move.withheld and move.due >= recently)
    sources = sorted({str(move.shipment.source) for move in withheld})
    return [Hold(source, "recall", accounts.date) for source in sources]


def _stock(accounts: Accounts, name: str, moves: Sequence[TrackedMove]) -> PlaceStock:
    place, on_site = accounts.places[name], accounts.journal.level[name]
    coming = [move for move in moves if move.target == name]
    has_turnaround = accounts.books.turnaround_days > 0
    usable = (m for m in coming if not (has_turnaround and m.shipment.kind == "recall"))
    return PlaceStock(
        name,
        on_site=max(on_site, 0),
        morning=accounts.mornings[accounts.date][name],
        counted=place.counted,
        counted_on=place.counted_on,
        expected=place.expected,
        arriving=tuple(sorted(arriving(coming), key=lambda shipment: shipment.arrives)),
        unseen=sum(map(accounts.unseen_today, usable)),
        out_of_service=tuple(accounts.out_of_service.get(name, ())),
        may_come=sum(
            m.units[Stage.MISSING] + m.withheld * m.units[Stage.UNDER_WAY] for m in coming
        ),
        disobeyed=place.disobeyed_on is not None,
        count_confirmed=_is_confirmed(accounts, name),
    )


def _depot(accounts: Accounts, name: str, moves: Sequence[TrackedMove]) -> PlaceStock:
    todays = [m.shipment for m in moves if m.shipment.leaves == accounts.date]
    return replace(
        _stock(accounts, name, moves),
        sent_today=sum(s.units for s in todays if s.is_order and s.source == name),
        recalled_today=sum(s.units for s in todays if s.is_order and s.target == name),
    )


def _is_confirmed(accounts: Accounts, name: str) -> bool:
    """Whether the newest count of units was typed, or goes back to the one before the last."""
    place = accounts.places[name]
    if (name, place.counted_on) in accounts.typed_stock:
        return True
    counts = (count.ventilators for count in reversed(accounts.counts.by_place.get(name, ())))
    units = list(islice((units for units in counts if units is not None), 3))
    return len(units) == 3 and abs(units[0] - units[2]) < COUNTS.surprising_units <= abs(
        units[0] - units[1]
    )


def arriving(moves: Sequence[TrackedMove]) -> Iterator[Shipment]:
    """The units under way that plans count on."""
    for move in moves:
        if (units := move.units[Stage.UNDER_WAY]) and not move.withheld:
            yield replace(move.shipment, units=units, arrives=move.due)


def _arrived(moves: Sequence[TrackedMove], today: date) -> dict[date, int]:
    """The units that came on each recent day."""
    arrived = Counter[date]()
    for move in moves:
        if (today - (day := move.arrived_on(today))).days < HISTORY_DAYS:
            arrived[day] += move.on_site
    return dict(+arrived)


def _region(
    accounts: Accounts, name: str, counts: Sequence[Count], moves: Sequence[TrackedMove]
) -> PlaceStock:
    stock, today, owned = _stock(accounts, name, moves), accounts.date, accounts.books.owned[name]

    def morning_of(day: date, otherwise: int) -> int:
        return accounts.mornings.get(day, {}).get(name, otherwise)

    def in_service(units: int, *days: date) -> int:
        """The most of these units that were in service at the end of any of the days."""
        if name not in accounts.out_of_service_on_record:  # as for nearly every region
            return max(units, 0)
        return max(units - min(units_in(accounts.under_repair(name, day)) for day in days), 0)

    # Regions stop counting as an incident ends, so a stand-down goes by the last count there is.
    last_word = max((c.date for c in counts if c.in_use is not None), default=None)
    kept = last_word if accounts.books.incident.due else None
    other_use_on = max((c.date for c in counts if c.other_use is not None), default=None)
    has_other_use = other_use_on is not None and (today - other_use_on).days < HISTORY_DAYS
    other_use, staffed, impossible, reports = None, None, None, []
    for count in counts:
        owned = owned if count.owned is None else count.owned
        other_use = count.other_use if has_other_use and count.other_use is not None else other_use
        staffed = staffed if count.staffed is None else count.staffed
        if (today - count.date).days >= HISTORY_DAYS and count.date != kept:
            continue
        morning = morning_of(count.date, stock.counted)
        if count.in_use is not None:
            # Units that arrive during the day can be in use by the time of the report.
            most = max(morning, morning_of(count.date + timedelta(1), stock.on_site))
            impossible = count.in_use if count.in_use > most else None
            if count.in_use <= REPORTS.believed_multiple * most:
                need = count.in_use + (count.waiting or 0)
                reports.append(
                    NeedReport(
                        count.date,
                        need,
                        in_service(morning, count.date),
                        other_use,
                        by_evening=in_service(most, count.date - timedelta(1), count.date),
                        waiting=count.waiting,
                        staffed=staffed,
                        confirmed=(name, count.date) in accounts.books.confirmed,
                    )
                )
        elif count.waiting:
            reports.append(
                NeedReport(
                    count.date,
                    count.waiting,
                    in_service(morning, count.date),
                    other_use,
                    only_waiting=True,
                    waiting=count.waiting,
                    staffed=staffed,
                )
            )
    shipments = [move.shipment for move in moves]
    todays = [shipment for shipment in shipments if shipment.leaves == today]
    sends = [s.leaves for s in shipments if s.source and s.target == name]
    if earlier := accounts.forward.last_send.get(name):
        sends.append(earlier)
    return replace(
        stock,
        owned=owned,
        other_use=other_use,
        other_use_on=other_use_on,
        arrived=_arrived([move for move in moves if move.target == name], today),
        staffed=staffed,
        reports=tuple(reports),
        impossible_in_use=impossible,
        set_aside=accounts.counts.set_aside.get(name),
        replaced_by=accounts.replaced.get(name, ()),
        need_has_moved=len({count.in_use for count in counts} - {None}) > 2,
        last_send=max(sends, default=None),
        sent_today=sum(s.units for s in todays if s.kind == "send"),
        recalled_today=sum(s.units for s in todays if s.kind == "recall"),
    )
