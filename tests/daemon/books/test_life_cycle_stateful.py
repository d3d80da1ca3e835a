"""Any sequence of answers, counts, feed rows, plans and undos, played against a real database."""

import re
import shutil
import tempfile
from collections import Counter
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from daemon.books import hold_and_stock_decisions as stock_decisions
from daemon.books import incident_decisions, order_decisions, request_decisions
from daemon.books.books_cache import BooksCache
from daemon.books.count_recorder import record_count
from daemon.books.decision_context import Signature
from daemon.books.decision_recorder import record_decisions
from daemon.books.ledger_overview import read_overview
from daemon.books.serial_decisions import set_serials
from daemon.books.undoing import undo, undo_obstacle
from daemon.cycle import revise, run_day
from daemon.settings.load import load_settings
from daemon.store.store import open_store
from model.errors import InputError
from model.ledger.decisions import in_effect
from model.ledger.life_cycle import ALLOWED, Action, allowed
from model.ledger.orders import Role, State, versions
from tests.daemon.conftest import day, forecast_text

SETTINGS = """
[forecast]
source = "forecast.csv"
stale_days = 99
[inventory]
source = "inventory.csv"
[shipments]
source = "shipped.csv"
[lanes]
source = "lanes.csv"
[depots.stockpile]
units = 40
production = 3
[depots.Annex]
units = 9
regions = ["Isle"]
[policy]
shared_share = 1
turnaround_days = 2
[scenarios]
horizon_days = 4
track_need = false
[mail]
warehouse = "warehouse@example.org"
"""
NEED = {"North": 25, "South": 25, "West": 2, "East": 20, "Isle": 20}
DEPOTS = ("Annex", "stockpile")
PLACES = st.sampled_from([*NEED, *DEPOTS])
PICK = st.integers(0, 999)  # of a list, modulo its length
SHARES = [0, 0.3, 0.8, 1]  # of an order's units
SHARE = st.sampled_from(SHARES)
DAYS_AHEAD = st.none() | st.integers(0, 4)
GIVE_GO_AHEAD = {"confirm", "amend", "add", "grant"}


@pytest.fixture
def start(tmp_path):
    """The folder of an agency with orders in every state but one, so that few steps reach any."""
    (folder := tmp_path / "start").mkdir()
    (folder / "ventplan.toml").write_text(SETTINGS)
    (folder / "forecast.csv").write_text(forecast_text(days=99, **NEED))
    (folder / "inventory.csv").write_text(
        "region,ventilators\n" + "".join(f"{n},100\n" for n in NEED)
    )
    (folder / "lanes.csv").write_text("from,to,days\nWest,South,1\n")
    (folder / "shipped.csv").write_text("date,from,to,units\n")
    given = load_settings(folder / "ventplan.toml")
    run_day(given, day(0))

    def decide(act, *arguments):
        signature = Signature("planner", is_sure=True)
        return record_decisions(given, signature, lambda context: act(context, *arguments))[0]

    def add(source, target, units, arrives=2):
        return decide(order_decisions.add, source, target, units, None, day(arrives)).after

    add("stockpile", "North", 20)  # it will be missing
    add("West", "Isle", 12, arrives=9)  # West will keep half
    add("South", "stockpile", 10, arrives=9)  # South will keep them all
    add("stockpile", "East", 8)  # it will arrive
    add("East", "Isle", 5, arrives=9)  # it will be under way
    add("stockpile", "Isle", 2, arrives=9)  # no count will show it
    lost, short, declined = (add("stockpile", "Isle", 3) for _ in range(3))
    run_day(given, day(3))
    for place, units in {"North": 100, "West": 94, "South": 100, "East": 103}.items():
        record_count(
            given, Signature("planner", is_sure=True), place, day(3), {"ventilators": units}
        )
    decide(order_decisions.answer, lost.id, lost.version, Action.LOSE)
    decide(order_decisions.answer, short.id, short.version, Action.RECEIVE, 2, None, Role.RECEIVER)
    decide(order_decisions.answer, declined.id, declined.version, Action.DECLINE)
    delivery = decide(stock_decisions.expect, 30, "South", day(3))
    add("South", "Annex", 120, arrives=5)  # it will be uncovered
    decide(undo, delivery.id)
    add("East", "North", 6, arrives=4)
    add("North", "Annex", 2, arrives=4)
    recalled = add("East", "stockpile", 2, arrives=4)
    decide(order_decisions.confirm, {recalled.id: recalled.version})
    confirmed = add("Isle", "North", 5, arrives=4)
    decide(order_decisions.confirm, {confirmed.id: confirmed.version})
    (folder / "forecast.csv").write_text(
        forecast_text(days=99, **NEED | {"North": 70, "South": 35})
    )
    return folder


class Agency(RuleBasedStateMachine):
    def __init__(self, start, seen):
        super().__init__()
        self.folder, self.seen = Path(tempfile.mkdtemp(dir=start.parent)), seen
        shutil.copytree(start, self.folder, dirs_exist_ok=True)
        self.settings = load_settings(self.folder / "ventplan.toml")
        self.cache = BooksCache(self.settings)
        self.feed, self.mailed = {}, self.mails_to_ship()
        self.read()
        # By entry of the log: the order, and what was said to have come.
        self.receipts = {
            e.id: (e.after.id, e.after.came) for e in self.log if e.action == "receive"
        }

    def teardown(self):
        shutil.rmtree(self.folder)

    def read(self):
        with open_store(self.settings.store) as store:
            self.cache.store_findings(store)
            self.overview, self.stored = read_overview(self.settings, store), store.ledger.orders()
            self.log = store.decisions.listed()

    def snapshot(self):
        accounts = self.overview.accounts
        orders = [order for order in self.overview.orders if order.status != "withdrawn"]
        levels = {place: accounts.journal.level[place] for place in self.overview.places}
        return (
            *(orders, levels, accounts.balance(), accounts.out_of_service),
            *(self.overview.debts, self.overview.units_out, self.overview.incident),
        )

    def mails_to_ship(self):
        mails = (path.read_text() for path in (self.folder / "outbox").glob("*news*.html"))
        return sum("is confirmed: ship" in mail for mail in mails)

    def decide(self, act, then_undo=False, record=record_decisions):
        """Record a decision. If it is undone at once, all must be as it was (invariant 5)."""
        before, signature = self.snapshot(), Signature("someone", "a note", is_sure=True)
        decisions = record(self.settings, signature, act)
        mailed, self.mailed = self.mailed, self.mails_to_ship()
        if self.mailed > mailed:
            assert {each.action for each in decisions} <= GIVE_GO_AHEAD | {"undo"}
        self.read()
        if then_undo and decisions and decisions[0].undoes is None:
            for decision in reversed(decisions):
                self.decide(partial(undo, number=decision.id))
            assert self.snapshot() == before
        return decisions

    def order(self, pick):
        return self.overview.orders[pick % len(self.overview.orders)]

    def give_answer(self, order, role, action, share, then_undo):
        units = round(share * (order.units or order.ordered))
        when = None
        if action is Action.RECEIVE:
            units = round(share * order.units)
        elif action is Action.CUT:
            units = min(max(units, 1), order.units - 1) if order.units > 1 else 0
        elif action is Action.AMEND:  # a larger order might be refused for lack of units
            units = order.units if order.from_feed else min(max(units, 1), order.units or 1)
            when = order.arrives + timedelta(1)
        else:
            units = None
        act = partial(order_decisions.answer, number=order.id, seen=order.version, role=role)
        act = partial(act, depot=DEPOTS[order.depot == DEPOTS[0]])
        decisions = self.decide(partial(act, action=action, units=units, day=when), then_undo)
        if action is Action.RECEIVE and decisions:
            self.receipts[decisions[0].id] = order.id, units
        return decisions

    def offered(self):
        return [
            (order, role, action)
            for order in self.overview.orders
            for role, end in zip(Role, (None, order.source, order.target), strict=True)
            if end not in DEPOTS
            for action in allowed(order, role, self.overview.today)
        ]

    @rule(chance=st.randoms(use_true_random=True))
    def give_a_few_answers_that_are_offered(self, chance):
        for _ in range(4):
            offers = self.offered()
            untried = [each for each in offers if (each[0].state, *each[1:]) not in self.seen]
            share, then_undo = chance.choice(SHARES), chance.random() < 0.4
            self.give_offered_answer(*chance.choice(untried or offers), share, then_undo)
            self.check_all()

    def give_offered_answer(self, order, role, action, share, then_undo):
        """It must succeed (invariant 4), unless it would order units that the sender lacks."""
        try:
            decisions = self.give_answer(order, role, action, share, then_undo)
        except InputError as error:
            takes_more = action is Action.CHANGE_DEPOT or not order.units
            if not takes_more or "cannot have left" not in str(error):
                raise
        else:
            assert decisions or (action is Action.RECEIVE and order.state is State.RECEIVED)
        self.seen.add((order.state, role, action))

    @rule(pick=PICK, role=st.sampled_from(Role), share=SHARE)
    def give_every_answer_that_is_not_offered(self, pick, role, share):
        """Each must be refused with the reason, unless the order is so already (invariant 4)."""
        order, entries = self.order(pick), len(self.log)
        for action in Action:
            if action not in allowed(order, role, self.overview.today):
                try:
                    self.give_answer(order, role, action, share, then_undo=False)
                except InputError as error:
                    reason = str(error)
                else:
                    reason = f"Order {order.id} is so already"
                assert f"Order {order.id} " in reason
        assert len(self.log) == entries

    @rule(source=PLACES, end=PLACES, units=st.integers(1, 30), then_undo=st.booleans())
    def add_an_order(self, source, end, units, then_undo):
        add = partial(order_decisions.add, source=source, target=end, units=units)
        with suppress(InputError):
            self.decide(partial(add, leaves=None, arrives=None), then_undo)

    @rule(units=st.integers(1, 12), then_undo=st.booleans())
    def ask_and_grant(self, units, then_undo):
        (asked,) = self.decide(partial(request_decisions.add, region="South", units=units, by=None))
        with suppress(InputError):
            grant = partial(request_decisions.grant, number=asked.request.id, units=None)
            self.decide(grant, then_undo)

    @rule(place=PLACES, units=st.integers(1, 30), on_site=st.booleans(), then_undo=st.booleans())
    def write_off(self, place, units, on_site, then_undo):
        write_off = partial(stock_decisions.write_off, units=units, place=place, on=None)
        with suppress(InputError):
            self.decide(partial(write_off, on_site=on_site), then_undo)

    @rule(place=PLACES, units=st.integers(1, 30), days=DAYS_AHEAD, then_undo=st.booleans())
    def take_out_of_service(self, place, units, days, then_undo):
        """It must succeed just if the place has that many in service."""
        take = partial(stock_decisions.take_out_of_service, units=units, place=place)
        has = self.overview.accounts.in_service(place)
        with pytest.raises(InputError) if units > has else nullcontext():
            self.decide(partial(take, until=self.later(days)), then_undo)

    @rule(pick=PICK, units=st.integers(1, 10), days=DAYS_AHEAD, then_undo=st.booleans())
    def return_to_service_or_give_a_date(self, pick, units, days, then_undo):
        places = [*self.overview.accounts.out_of_service] or ["stockpile"]
        act = partial(stock_decisions.return_to_service, place=places[pick % len(places)])
        with suppress(InputError):
            self.decide(partial(act, units=units, on=self.later(days)), then_undo)

    def later(self, days):
        return None if days is None else self.overview.today + timedelta(days)

    @rule(pick=PICK, days=st.integers(0, 12), then_undo=st.booleans())
    def change_the_phase(self, pick, days, then_undo):
        acts = [
            partial(incident_decisions.open_incident, name="Flu"),
            partial(incident_decisions.stand_down, by=self.later(days)),
            incident_decisions.standby,
        ]
        self.decide(acts[pick % 3], then_undo)

    @rule(pick=PICK, numbers=st.sets(st.sampled_from("ABCD"), max_size=3), then_undo=st.booleans())
    def list_serial_numbers(self, pick, numbers, then_undo):
        order = self.order(pick)
        typed = sorted(numbers)[: order.units]
        self.decide(partial(set_serials, number=order.id, typed=typed), then_undo)

    @rule(then_undo=st.booleans())
    def confirm_all_or_cut_to_fit(self, then_undo):
        if self.overview.uncovered:
            self.decide(partial(order_decisions.fit, seen={}), then_undo)
        else:
            seen = versions(self.overview.to_confirm_together)
            self.decide(partial(order_decisions.confirm_all, seen=seen), then_undo)

    @rule(pick=PICK, at_source=st.booleans(), share=SHARE, then_undo=st.booleans())
    def count(self, pick, at_source, share, then_undo):
        """Count one end of an order, as if that share of it had not left, or had not come."""
        order, today = self.order(pick), self.overview.date
        place = order.source if at_source else order.target
        expected = self.overview.accounts.mornings[today][place]
        units = max(expected + round(share * order.ordered) * (1 if at_source else -1), 0)
        record = partial(record_count, day=today, figures={"ventilators": units}, cache=self.cache)
        self.decide(place, then_undo, record)

    @precondition(lambda self: in_effect(self.log))
    @rule(pick=PICK)
    def undo_an_entry(self, pick):
        """The log offers an undo only if it succeeds (invariant 4)."""
        entry = (entries := in_effect(self.log))[pick % len(entries)]
        with open_store(self.settings.store) as store:
            obstacle = undo_obstacle(store, entry)
        if obstacle:
            with pytest.raises(InputError, match=re.escape(obstacle)):
                self.decide(partial(undo, number=entry.id))
        else:
            self.decide(partial(undo, number=entry.id))

    @rule(pick=PICK, share=st.sampled_from([0, 0.5, 1, 1.2]))
    def list_an_order_in_the_feed_and_plan_the_next_day(self, pick, share):
        order = self.order(pick)
        self.feed[order.date, order.source, order.target] = round(share * order.ordered)
        rows = "".join(f"{when},{a},{b},{units}\n" for (when, a, b), units in self.feed.items())
        (self.folder / "shipped.csv").write_text(f"date,from,to,units\n{rows}")
        self.plan_a_later_day(1)

    @rule(days=st.integers(1, 3))
    def plan_a_later_day(self, days):
        """It orders nothing on standby, and never a unit that is out of service."""
        run = run_day(self.settings, self.overview.date + timedelta(days)).run
        self.read()
        sources = {order.source for order in self.overview.orders if order.run_id == run.id}
        assert not (sources and self.overview.incident.on_standby)
        accounts = self.overview.accounts.cut_to_fit()
        for place in sources:
            unfit = sum(batch.units for batch in accounts.out_of_service_on_record.get(place, ()))
            assert accounts.journal.level[place] >= unfit

    @rule(replacing=st.booleans())
    def plan_again(self, replacing):
        revise(self.settings, replacing)
        self.read()

    @invariant()
    def check_all(self):
        self.the_balance_holds_and_no_unit_is_in_two_accounts()
        self.a_receipt_changes_only_by_another_or_by_its_undo()
        self.only_a_planner_gives_a_go_ahead()
        self.what_is_stored_of_an_order_is_what_the_accounts_show()
        self.the_cache_has_what_the_store_has()

    def the_cache_has_what_the_store_has(self):
        overview = self.overview
        with open_store(self.settings.store) as store:
            assert self.cache.overview(store).orders == overview.orders
            with self.cache.morning(store, overview.date) as morning:
                for place in overview.places:
                    own = [o for o in overview.orders if place in (o.source, o.target)]
                    on_site = overview.accounts.journal.level[place]
                    assert morning.books.figures_of(place) == (on_site, own)

    def the_balance_holds_and_no_unit_is_in_two_accounts(self):
        accounts = self.overview.accounts
        opening, added, removed, *held, unfit = vars(balance := accounts.balance()).values()
        assert opening + added - removed == sum(held)
        levels = [max(accounts.journal.level[place], 0) for place in self.overview.places]
        assert 0 <= unfit <= sum(levels)
        assert balance.missing == sum(order.whereabouts.missing for order in self.overview.orders)
        gained = Counter()
        for entry in accounts.journal.entries:
            gained[entry.order, entry.source] -= entry.units
            gained[entry.order, entry.target] += entry.units
        for order in self.overview.orders:
            where = order.whereabouts
            assert min(where) >= 0
            assert -gained[order.id, order.source] == where.shipped
            assert 0 <= gained[order.id, order.target] <= where.delivered

    def a_receipt_changes_only_by_another_or_by_its_undo(self):
        said = {}
        for entry in in_effect(self.log):
            if entry.id in self.receipts:
                said.update([self.receipts[entry.id]])
            elif entry.action == "never-left" and said.get(entry.after.id) == 0:
                del said[entry.after.id]  # none came and none left, so the order is closed
        received = (order for order in self.overview.orders if order.state is State.RECEIVED)
        assert {order.id: order.whereabouts.arrived for order in received} == said
        for move in self.overview.accounts.moves:
            if move.order and move.order.id in said:
                assert move.delivered == said[move.order.id]

    def only_a_planner_gives_a_go_ahead(self):
        given = {e.after.id for e in in_effect(self.log) if e.action in GIVE_GO_AHEAD}
        for order in self.overview.orders:
            assert order.id in given or order.from_feed or not order.has_go_ahead

    def what_is_stored_of_an_order_is_what_the_accounts_show(self):
        def known(order):  # a plan stores its own orders before any account has them
            return replace(order, finding=replace(order.finding, withheld=False))

        assert set(map(known, self.stored)) == set(map(known, self.overview.orders))


@pytest.mark.parametrize("examples", [4, pytest.param(25, marks=pytest.mark.endurance)])
def test_the_invariants_hold_after_any_sequence_of_events(start, examples):
    seen = set()
    run_state_machine_as_test(
        lambda: Agency(start, seen),
        settings=settings(
            phases=[Phase.generate],
            max_examples=examples,
            stateful_step_count=30,
            suppress_health_check=list(HealthCheck),
        ),
    )


def test_every_answer_of_the_table_succeeds_and_can_be_undone(start):
    agency = Agency(start, seen=set())
    for order, role, action in agency.offered():
        if (order.state, role, action) not in agency.seen:
            agency.give_offered_answer(order, role, action, share=0.8, then_undo=True)
            agency.check_all()
    table = {(*key, action) for key, actions in ALLOWED.items() for action in actions}
    assert {state for state, *_ in table - agency.seen} == {State.LAPSED}  # it takes a mail server
