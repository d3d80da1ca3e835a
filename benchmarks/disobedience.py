"""The daily cycle in a world that disobeys, with the books held against the true stock.

python -m benchmarks.disobedience [--days N] [--seeds N ...] [--worlds NAME ...]
"""

import argparse
import logging
import random
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from benchmarks.agency import require
from benchmarks.disobedient_world import Conditions, DisobedientWorld
from benchmarks.measure import print_row
from daemon.books import hold_and_stock_decisions as stock
from daemon.books import incident_decisions as incident
from daemon.books import order_decisions
from daemon.books.decision_context import Act, DecisionContext, Signature
from daemon.books.decision_recorder import record_decisions
from daemon.books.ledger_overview import LedgerOverview, read_overview
from daemon.cycle import run_day
from daemon.settings.load import load_settings
from daemon.store.store import open_store
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.life_cycle import Action, allowed
from model.ledger.orders import Order, Role, versions
from model.ledger.places import STOCKPILE
from model.ledger.roll_forward import position_of

WORLDS = {
    "prompt": Conditions(),
    "prompt, lanes": Conditions(lanes=True),
    "prompt, drifting, lanes, feed": Conditions(lanes=True, feed=True, drift=2),
    "prompt, incidents": Conditions(incidents=True),
    "late": Conditions(days_old=1, missed=0.15, stockpile_counted=False),
    "late, lanes": Conditions(lanes=True, days_old=1, missed=0.15),
    "late, drifting, feed": Conditions(feed=True, days_old=1, missed=0.15, drift=2),
}
# The chances, on each day, that the planner presses Confirm all, and answers an open question.
_CONFIRMS, _ANSWERS = 0.6, 0.3
# In each cycle of days, the ones on which the planner stands down, and by which all is due home.
_CYCLE, _STANDS_DOWN, _DUE = 70, 38, 58
_SLIGHT = 2  # units, by which the books let any count be off
_COLUMNS = (
    "orders",
    "disobeyed",
    "judged",
    "misjudged",
    "by over 2",
    "overdrawn",
    "too high twice",
    "closed",
    "called home",
    "out after the date",
)


class DisobedienceTrial:
    """Plays the days, and tallies what docs/benchmarks.md defines under the names in `_COLUMNS`."""

    def __init__(self, folder: Path, conditions: Conditions, seed: int) -> None:
        self._today, self._conditions = date(2025, 1, 1), conditions
        self._world = DisobedientWorld(folder, self._today, conditions, seed)
        self._settings = load_settings(self._world.config, [], environment={})
        self._planner = random.Random(-seed)
        self._judged: set[int | None] = set()
        self._too_high: set[str] = set()
        self.tally = Counter[str]()

    def play(self, days: int) -> Counter[str]:
        world = self._world
        for number in range(days):
            world.publish(self._today)
            run_day(self._settings, self._today)
            overview = self._overview()
            with open_store(self._settings.store) as store:
                orders = store.ledger.orders()
            self._check_balance(overview)
            self._check_closing(overview)
            self._judge(orders)
            self._check_stock(overview, orders)
            world.receive(self._today)
            self._check_orders(overview.to_confirm)
            world.ship(overview.to_confirm)
            self._answer(overview)
            if self._conditions.incidents:
                self._service()
                self._change_phase(number % _CYCLE, overview)
            self._today += timedelta(1)
        trucks = world.trucks.values()
        self.tally["orders"] = len(trucks)
        self.tally["disobeyed"] = sum(
            (truck.units, truck.arrives) != (truck.order.units, truck.order.arrives)
            for truck in trucks
        )
        return self.tally

    def _overview(self, whole: bool = False) -> LedgerOverview:
        with open_store(self._settings.store) as store:
            return read_overview(self._settings, store, whole)

    def _check_closing(self, overview: LedgerOverview) -> None:
        if overview.accounts.books.forward and self._today.weekday() == 0:
            self.tally["closed"] += 1
            same = position_of(overview.accounts) == position_of(
                self._overview(whole=True).accounts
            )
            require(same, f"{self._today}: the closed books differ from the whole ones")

    def _check_balance(self, overview: LedgerOverview) -> None:
        balance = overview.accounts.balance()
        entered = balance.opening + balance.added - balance.removed
        held = balance.on_site + balance.under_way + balance.missing
        require(entered == held, f"{self._today}: {entered} units entered, and {held} are held")
        batches = (batch for at in overview.accounts.out_of_service.values() for batch in at)
        unfit = sum(batch.units for batch in batches if not batch.in_turnaround)
        broken = sum(units for _, units in self._world.broken)
        require(unfit == broken, f"{self._today}: {broken} are broken, and the books have {unfit}")

    def _service(self) -> None:
        for place, units in self._world.repair_some():
            self._decide(partial(stock.return_to_service, units=units, place=place, on=None))
        if batch := self._world.break_some():
            place, units = batch
            take = partial(stock.take_out_of_service, units=units, place=place)
            with suppress(InputError):  # the books may have shipped more than really left
                self._decide(partial(take, until=self._today + timedelta(5)))
                self._world.broken.append(batch)

    def _change_phase(self, day: int, overview: LedgerOverview) -> None:
        out = sum(debt.units for debt in overview.debts)
        if day == 0:
            self._decide(partial(incident.open_incident, name=f"Wave of {self._today}"))
        elif day == _STANDS_DOWN:
            self.tally["called home"] += out
            self._decide(partial(incident.stand_down, by=self._today + timedelta(_DUE - day)))
        elif day == _DUE:
            self.tally["out after the date"] += out
        elif day == _CYCLE - 4:
            self._decide(incident.standby)

    def _check_orders(self, orders: Sequence[Order]) -> None:
        taken = Counter[str]()
        for order in orders:
            taken[order.source] += order.units
        for place, units in taken.items():
            if units > self._world.in_service(place) + self._conditions.drift:
                self.tally["overdrawn"] += 1
                require(
                    not self._conditions.counts_are_prompt,
                    f"{self._today}: {units} ordered from {place}, of {self._world.stock[place]}",
                )

    def _judge(self, orders: Sequence[Order]) -> None:
        """Compare each order with its truck, on the first morning that the counts could tell."""
        counted_on = self._world.counted_on
        for order in orders:
            truck = self._world.trucks.get(order.id)
            if truck is None or order.id in self._judged:
                continue
            errors = []
            if order.source != STOCKPILE or self._conditions.stockpile_counted:
                if counted_on[order.source] <= order.date:
                    continue
                errors.append(order.whereabouts.shipped - truck.units)
            if order.target != STOCKPILE or self._conditions.stockpile_counted:
                if counted_on[order.target] <= order.arrives:
                    continue
                came = truck.units if truck.came_before(counted_on[order.target]) else 0
                errors.append(order.whereabouts.delivered - came)
            self._judged.add(order.id)
            self.tally["judged"] += 1
            error = max(map(abs, errors)) - self._conditions.drift
            self.tally["misjudged"] += error > 0
            self.tally["by over 2"] += error > _SLIGHT

    def _check_stock(self, overview: LedgerOverview, orders: Sequence[Order]) -> None:
        """Tally the places whose books are too high for a second morning in a row."""
        morning, leeway = overview.accounts.mornings[self._today], _SLIGHT + self._conditions.drift
        too_high = {
            place
            for place in overview.places
            if morning[place] > self._most_believable(place, orders) + leeway
        }
        self.tally["too high twice"] += len(too_high & self._too_high)
        self._too_high = too_high

    def _most_believable(self, place: str, orders: Sequence[Order]) -> int:
        """This morning's stock, for someone who reads every published count without a mistake."""
        world, since = self._world, self._world.counted_on[place]
        units = world.mornings[since][place]
        units += world.made(since, self._today) if place == STOCKPILE else 0
        for order in orders:
            if (truck := world.trucks.get(order.id)) is None:
                continue
            left = truck.units if world.counted_on[order.source] > order.date else order.units
            if order.source == place and order.date >= since:
                units -= truck.units
            if order.target == place and not truck.came_before(since):
                is_due = since <= order.arrives < self._today and not order.lost
                units += left if is_due or truck.came_before(self._today) else 0
        return units

    def _answer(self, overview: LedgerOverview) -> None:
        """Confirm by habit, whatever left. Answer questions truly, but only now and then."""
        if self._planner.random() < _CONFIRMS and not overview.uncovered:
            self._decide(partial(order_decisions.confirm, seen=versions(overview.to_confirm)))
        for asked in overview.questions.contradicted:
            if self._planner.random() < _ANSWERS:
                self._answer_about(asked.id)

    def _answer_about(self, number: int | None) -> None:
        assert number is not None
        truck = self._world.trucks[number]

        def answer(action: Action, units: int | None = None, day: date | None = None) -> None:
            """Give the answer, as far as the console offers it."""

            def act(context: DecisionContext) -> list[Decision]:
                order = context.order(number)
                if action not in allowed(order, Role.PLANNER, context.today):
                    return []
                return order_decisions.answer(context, number, order.version, action, units, day)

            self._decide(act)

        if not self._conditions.feed:
            answer(Action.AMEND, truck.units)
        if not truck.units:
            return
        if truck.arrives is None:
            answer(Action.LOSE)
        elif truck.arrives <= self._today:
            answer(Action.RECEIVE, truck.units, truck.arrives)
        else:
            answer(Action.AMEND, day=truck.arrives)

    def _decide(self, act: Act) -> None:
        record_decisions(self._settings, Signature("planner", is_sure=True), act)


def _play(days: int, world: str, seed: int) -> Counter[str]:
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        return DisobedienceTrial(Path(folder), WORLDS[world], seed).play(days)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seeds", type=int, nargs="+", default=[100])
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=[*WORLDS])
    given = parser.parse_args()
    print_row(["counts", *_COLUMNS], header=True)
    with ProcessPoolExecutor() as pool:
        trials = {
            world: [pool.submit(_play, given.days, world, seed) for seed in given.seeds]
            for world in given.worlds
        }
        for world, futures in trials.items():
            tally = sum((future.result() for future in futures), Counter[str]())
            print_row([world, *(tally[column] for column in _COLUMNS)])


if __name__ == "__main__":
    main()
