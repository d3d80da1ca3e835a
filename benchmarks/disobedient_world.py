"""A made-up world that keeps the true stock, and carries out orders only in part."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from model.ledger.orders import Order
from model.ledger.places import STOCKPILE
from model.simulation.synthetic_outbreak import outbreak

_REGIONS, _WAVE_DAYS, _STOCKPILE, _PRODUCTION = 8, 70, 300, 2
# The chances that a region ignores a recall or a loan, or ships only part of it.
_IGNORED, _PARTIAL = 0.2, 0.15
# The chances that a truck is lost, a day early, or up to three days late.
_LOST, _EARLY, _LATE = 0.04, 0.1, 0.15
_DRIFTING = 0.3  # the chance that a count is off, where counts drift
_TURNAROUND = 2
# The chances, each day, that some units break, and that a batch is back.
_BREAKS, _REPAIRED = 0.3, 0.15


@dataclass(frozen=True)
class Conditions:
    lanes: bool = False
    feed: bool = False  # a shipments feed lists what left, from the next morning
    days_old: int = 0  # the age of the newest count
    missed: float = 0  # the chance that a place is not counted on a day
    drift: int = 0  # the most by which a count is off
    stockpile_counted: bool = True
    incidents: bool = False  # units break, returns are cleaned, and each wave is stood down

    @property
    def counts_are_prompt(self) -> bool:
        return self.stockpile_counted and not (self.days_old or self.missed)


@dataclass(frozen=True)
class Truck:
    order: Order  # as the plan gave it
    units: int  # that really left
    arrives: date | None  # None if it is lost

    def came_before(self, day: date) -> bool:
        return self.arrives is not None and self.arrives < day


class DisobedientWorld:
    def __init__(self, folder: Path, start: date, conditions: Conditions, seed: int) -> None:
        self._folder, self._start, self._conditions = folder, start, conditions
        self._rng = random.Random(seed)
        self._wave = outbreak(_REGIONS, _WAVE_DAYS, start, seed)
        self.stock = Counter(dict(zip(self._wave.regions, self._wave.owned.tolist(), strict=True)))
        self.stock[STOCKPILE] = _STOCKPILE
        self.broken: list[tuple[str, int]] = []  # places and units, which `stock` includes
        self.trucks: dict[int | None, Truck] = {}  # by the order's number
        self.counted_on = dict.fromkeys(self.stock, start)  # of the newest published count
        self.mornings: dict[date, Counter[str]] = {}
        self._counts: list[tuple[date, str, str]] = []
        self.config = folder / "ventplan.toml"
        self._write_settings()

    def _write_settings(self) -> None:
        names, conditions = self._wave.regions, self._conditions
        self.config.write_text(
            '[inventory]\nsource = "inventory.csv"\n'
            f"[supply]\nstockpile = {_STOCKPILE}\nproduction = {_PRODUCTION}\n"
            f"[policy]\nturnaround_days = {_TURNAROUND * conditions.incidents}\n"
            "shared_share = 0.5\n[scenarios]\nhorizon_days = 14\n"
            + '[lanes]\nsource = "lanes.csv"\n' * conditions.lanes
            + '[shipments]\nsource = "shipments.csv"\n' * conditions.feed
        )
        ring = [(name, names[n - 1], 1 + n % 2) for n, name in enumerate(names)]
        lanes = (f"{a},{b},{days}\n{b},{a},{days}\n" for a, b, days in ring)
        (self._folder / "lanes.csv").write_text("from,to,days\n" + "".join(lanes))

    def publish(self, today: date) -> None:
        """Count every place this morning, and write the feeds as ventplan gets them."""
        rng, conditions, first = self._rng, self._conditions, today == self._start
        self.mornings[today] = self.stock.copy()
        need = self._wave.need[:, ((today - self._start).days + 10) % _WAVE_DAYS].tolist()
        patients = dict(zip(self._wave.regions, need, strict=True))
        for name, units in self.stock.items():
            uncounted = name == STOCKPILE and not conditions.stockpile_counted
            if uncounted or (rng.random() < conditions.missed and not first):
                continue
            if rng.random() < _DRIFTING and not first:
                units = max(units + rng.randint(-conditions.drift, conditions.drift), 0)
            in_use = min(patients.get(name, 0), units)
            use = f"{in_use},{patients[name] - in_use}" if name in patients else ","
            self._counts.append((today, name, f"{name},{today},{units},{use}\n"))
        newest = max(today - timedelta(conditions.days_old), self._start)
        published = [count for count in self._counts if 0 <= (newest - count[0]).days < 21]
        self.counted_on |= {name: day for day, name, _ in published}
        (self._folder / "inventory.csv").write_text(
            "region,date,ventilators,in_use,waiting\n" + "".join(row for *_, row in published)
        )
        shipped = (
            f"{truck.order.date},{truck.order.source},{truck.order.target},{truck.units}\n"
            for truck in self.trucks.values()
        )
        (self._folder / "shipments.csv").write_text("date,from,to,units\n" + "".join(shipped))

    def receive(self, today: date) -> None:
        """Land the day's production and trucks. The stock is then all that can leave today."""
        self.stock[STOCKPILE] += _PRODUCTION
        for truck in self.trucks.values():
            if truck.arrives == today:
                self.stock[truck.order.target] += truck.units

    def ship(self, orders: Sequence[Order]) -> None:
        for order in orders:
            units = min(self._willing_to_ship(order), self.in_service(order.source))
            truck = self.trucks[order.id] = Truck(order, units, self._arrival(order))
            self.stock[order.source] -= units
            if truck.arrives == order.date:
                self.stock[order.target] += units

    def in_service(self, place: str) -> int:
        return self.stock[place] - sum(units for where, units in self.broken if where == place)

    def break_some(self) -> tuple[str, int] | None:
        place = self._rng.choice([*self.stock])
        if self._rng.random() >= _BREAKS or not (most := self.in_service(place) // 10):
            return None
        return place, self._rng.randint(1, most)

    def repair_some(self) -> list[tuple[str, int]]:
        """Repairs end when they do, whatever date was given."""
        done = [batch for batch in self.broken if self._rng.random() < _REPAIRED]
        for batch in done:
            self.broken.remove(batch)
        return done

    def made(self, since: date, before: date) -> int:
        return _PRODUCTION * (before - since).days

    def _willing_to_ship(self, order: Order) -> int:
        draw = 1 if order.source == STOCKPILE else self._rng.random()
        if draw < _IGNORED:
            return 0
        return self._rng.randint(1, order.units) if draw < _IGNORED + _PARTIAL else order.units

    def _arrival(self, order: Order) -> date | None:
        draw = self._rng.random()
        if draw < _LOST:
            return None
        if draw < _LOST + _EARLY:
            return max(order.arrives - timedelta(1), order.date)
        late = self._rng.randint(1, 3) if draw < _LOST + _EARLY + _LATE else 0
        return order.arrives + timedelta(late)
