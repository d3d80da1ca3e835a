"""A made-up agency for the endurance trials: its feeds, its mail server, and what planners got."""

import csv
import email
import email.policy
import hashlib
import io
import random
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from aiosmtpd.controller import Controller

from daemon.books import hold_and_stock_decisions, order_decisions, request_decisions
from daemon.books.decision_context import Act, Signature
from daemon.books.decision_recorder import record_decisions
from daemon.settings.load import load_settings
from daemon.settings.schema import Settings
from daemon.store.decision_log import RequestKey
from daemon.store.store import open_store
from model.ledger.life_cycle import Action
from model.ledger.orders import Order, Role, versions
from model.ledger.places import STOCKPILE
from model.ledger.records import Hold, Shipment
from model.simulation.synthetic_outbreak import outbreak
from reports.analyses.forecast_csv import forecast_frame

PLANNERS = ("first@example.org", "second@example.org")
FORECAST_DAYS = 14
_WAVE_DAYS = 70
_STOCKPILE, _PRODUCTION = 800, 5
Orders = list[tuple[str, str, int, str]]  # source, target, units, arrival


class Broken(Exception):
    """ventplan broke one of its promises."""


def require(holds: object, promise: str) -> None:
    if not holds:
        raise Broken(promise)


@dataclass
class Inbox:
    """Keeps digests, not messages, so that it does not grow much itself."""

    down: bool = False
    on_step: Callable[[str], None] = lambda step: None
    copies: dict[tuple[str, str, date], list[str]] = field(default_factory=dict)
    orders: dict[date, Orders] = field(default_factory=dict)

    async def handle_RCPT(self, *given: Any) -> str:
        self.on_step("recipient")
        if self.down:
            return "421 closed for now"
        given[2].rcpt_tos.append(given[3])
        return "250 OK"

    async def handle_DATA(self, _server: Any, _session: Any, envelope: Any) -> str:
        message: Any = email.message_from_bytes(envelope.content, policy=email.policy.default)
        subject = str(message["Subject"])
        kind = "plan" if " plan 2" in subject else "notice" if "FAILED" in subject else "other"
        if kind == "other":
            self.on_step("data")
            return "250 OK"
        day = date.fromisoformat(subject[subject.index(" 20") + 1 :][:10])
        same = (
            message["Message-ID"]
            if kind == "notice"
            else hashlib.sha256(envelope.content).hexdigest()
        )
        for address in envelope.rcpt_tos:
            self.copies.setdefault((address, kind, day), []).append(str(same))
        if kind == "plan":
            table = next(message.iter_attachments()).get_content().removeprefix("\ufeff")
            self.orders[day] = sorted(
                (row["from"], row["to"], int(row["units"]), row["arrives"])
                for row in csv.DictReader(io.StringIO(table))
            )
        self.on_step("data")
        return "250 OK"

    def got(self, kind: str, day: date) -> bool:
        """Whether every planner got it. Copies must be of one message."""
        found = [set(self.copies.get((address, kind, day), ())) for address in PLANNERS]
        require(all(len(each) <= 1 for each in found), f"{day}: two different {kind} mails")
        return all(found)


class Agency:
    """Twelve regions in a ring of lanes, and one wave after another. What the mail says is shipped,
    unless a planner or a region decides otherwise."""

    def __init__(self, folder: Path, start: date, port: int, inbox: Inbox) -> None:
        self.folder, self.start, self.inbox = folder, start, inbox
        self._world = outbreak(12, _WAVE_DAYS, start, seed=13)
        self.regions = self._world.regions
        self.decisions = 0
        self._answered: dict[date, Orders] = {}  # what left on those days, in place of the mail's
        self._added: list[Shipment] = []  # loans, deliveries and write-offs
        self._requests: list[int] = []  # that are open
        self._holds: list[tuple[date, Hold]] = []
        ring = zip(self.regions, [*self.regions[1:], self.regions[0]], strict=True)
        lanes = "".join(f"{one},{other},1\n{other},{one},1\n" for one, other in ring)
        (folder / "lanes.csv").write_text(f"from,to,days\n{lanes}")
        self.config = folder / "ventplan.toml"
        self.config.write_text(
            f'[forecast]\nsource = "forecast.csv"\nretries = 0\n'
            f'[inventory]\nsource = "inventory.csv"\nretries = 0\n'
            '[lanes]\nsource = "lanes.csv"\n'
            f"[supply]\nstockpile = {_STOCKPILE}\nproduction = {_PRODUCTION}\n"
            f"[policy]\nshared_share = 0.25\n[scenarios]\nhorizon_days = {FORECAST_DAYS}\n"
            f'[mail]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "none"\n'
            f'to = {list(PLANNERS)}\noperators = "operator@example.org"\n'
        )

    def settings(self, *assignments: str) -> Settings:
        return load_settings(self.config, assignments, environment={})

    def publish(self, today: date, days: int = FORECAST_DAYS) -> None:
        world = self._world
        day = ((today - self.start).days + 15) % _WAVE_DAYS
        forecast = forecast_frame(replace(world.forecast(day, days), start=today))
        forecast.round(1).to_csv(self.folder / "forecast.csv", index=False)
        stock = dict(zip(world.regions, world.owned.tolist(), strict=True))
        moves = [(s.source, s.target, s.units, s.leaves, s.arrives) for s in self._added]
        for left, orders in (self.inbox.orders | self._answered).items():
            moves += [(s, t, units, left, date.fromisoformat(due)) for s, t, units, due in orders]
        for source, target, units, leaves, arrives in moves:
            if source in stock and leaves < today:
                stock[source] -= units
            if target in stock and arrives < today:
                stock[target] += units
        rows = [
            f"{name},{today},{stock[name]},{need},0\n"
            for name, need in zip(stock, world.need[:, day], strict=True)
        ]
        (self.folder / "inventory.csv").write_text(
            "region,date,ventilators,in_use,waiting\n" + "".join(rows)
        )

    def answer(self, today: date, rng: random.Random) -> None:
        """A region accepts, cuts or refuses what is asked of it. A planner changes another order,
        confirms the rest, and then one other decision is made."""
        if today in self._answered:
            return
        with open_store(self.settings().store) as store:
            orders = [order for order in store.ledger.orders(today) if order.run_id]
        shipped = self._answered[today] = list(self.inbox.orders[today])

        def change(order: Order, units: int, action: Action, role: Role, who: str) -> None:
            answer = partial(order_decisions.answer, number=order.id or 0, seen=order.version)
            self._decide(partial(answer, action=action, units=units, role=role), who)
            orders.remove(order)
            shipped.remove(_row(order, order.units))
            shipped.extend([_row(order, units)] * (units > 0))

        if asked := [order for order in orders if order.kind != "send"]:
            order = rng.choice(asked)
            units = rng.choice([0, order.units // 2, order.units])
            change(order, units, Action.CUT, Role.SENDER, order.source)
        if orders:
            order = rng.choice(orders)
            change(
                order, rng.choice([0, order.units // 2]), Action.AMEND, Role.PLANNER, PLANNERS[0]
            )
        self._decide(lambda desk: order_decisions.confirm(desk, versions(orders)))

        (one, other), units = rng.sample(self.regions, 2), rng.randint(1, 3)
        later = today + timedelta(rng.randint(1, 3))
        match rng.choice(["loan", "delivery", "write-off", "request", "hold"]):
            case "request":
                self._decide(lambda desk: request_decisions.add(desk, one, units, later), one)
                with open_store(self.settings().store) as store:
                    number = max(store.decisions.requests())
                self._requests.append(number)
                if len(self._requests) > 2:  # so each is weighed by the plans of a few days
                    oldest = self._requests.pop(0)
                    self._decide(lambda desk: request_decisions.decline(desk, oldest))
            case "loan":
                self._decide(lambda desk: order_decisions.add(desk, one, other, units, None, later))
                self._added.append(Shipment(one, other, units, today, later))
            case "delivery":
                self._decide(
                    lambda desk: hold_and_stock_decisions.expect(desk, units, STOCKPILE, later)
                )
                self._added.append(Shipment(None, STOCKPILE, units, today, later))
            case "write-off":
                self._decide(
                    lambda desk: hold_and_stock_decisions.write_off(desk, units, one, None, True)
                )
                self._added.append(Shipment(one, None, units, today, today))
            case _:
                self._decide(lambda desk: hold_and_stock_decisions.hold(desk, one, ["send"], later))
                self._holds.append((today, Hold(one, "send", later)))

    def recorded(self, loan: Shipment) -> None:
        """Take note of a loan that was entered by a command."""
        self._added.append(loan)
        self.decisions += 1

    def _decide(self, act: Act, who: str = PLANNERS[0]) -> None:
        """Each request comes twice, as from a double click."""
        signature = Signature(who, "a reason", key=RequestKey(secrets.token_hex()), is_sure=True)
        first, second = (record_decisions(self.settings(), signature, act) for _ in range(2))
        require(first == second, "a repeated request was answered differently")
        self.decisions += len(first)

    def audit(self, today: date, *assignments: str) -> None:
        """The ledger holds exactly what was mailed or decided, and no unit is made or lost."""
        with open_store(self.settings(*assignments).store) as store:
            ledger: dict[date, Orders] = {}
            orders, logged = store.ledger.orders(), len(store.decisions.listed())
            for o in orders:
                if o.units and o.run_id:
                    ledger.setdefault(o.date, []).append(_row(o, o.units))
            plans = [run.date for run in store.runs.plans(date.min, today)]
            opened = plans[-1] - timedelta(1)
            total = store.runs.briefing(store.runs.find(str(today))).position.total
        mailed = {day: sorted(o) for day, o in (self.inbox.orders | self._answered).items() if o}
        loans = [each for each in self._added if each.kind == "loan"]
        by_hand = [o.shipment for o in orders if not o.run_id]
        require(by_hand == loans, f"{today}: the added loans differ")
        require(logged == self.decisions, f"{today}: {logged} of {self.decisions} decisions logged")
        for since, hold in self._holds:
            later = (o for o in orders if o.run_id and o.date > since)
            require(not any(hold.bars(o.shipment) for o in later), f"{today}: a hold was broken")
        require(
            {d: sorted(o) for d, o in ledger.items()} == mailed, f"{today}: ledger and mail differ"
        )
        require(len(plans) == len(set(plans)), f"{today}: a date has two plans")
        made = self._world.owned.sum() + _STOCKPILE + _PRODUCTION * (today - opened).days
        signs = {"loan": 0, "delivery": 1, "write-off": -1}
        made += sum(signs[each.kind] * each.units for each in self._added if each.leaves < today)
        require(total == made, f"{today}: {total} units on the books, of {made}")


def _row(order: Order, units: int) -> tuple[str, str, int, str]:
    return order.source, order.target, units, str(order.arrives)


@contextmanager
def agency(folder: Path, start: date) -> Iterator[Agency]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = Controller(inbox := Inbox(), hostname="127.0.0.1", port=port)
    server.start()
    try:
        yield Agency(folder, start, port, inbox)
    finally:
        server.stop()
