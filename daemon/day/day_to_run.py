"""`Day`: the date being run, who runs it, and whether an existing plan is to be replaced."""

from dataclasses import dataclass
from datetime import date
from enum import Enum

from daemon.books.order_rules import Replacing
from daemon.books.stocktake import Stocktake
from daemon.store.store import Store
from daemon.store.tables import Run
from model.errors import Failure


class Runner(Enum):
    PERSON = "a command that names the date"
    COMMAND = "a command or a button that takes the date from the clock"
    DAEMON = "a tick of `serve`"


class RunMode(Enum):
    ONCE = "leave a planned date as it is"
    FORCE = "plan it again"
    REVISE = "plan it again if the feeds or the planners have news"
    REPLACE = "as REVISE, in place of the orders that nobody has answered"
    DRY = "plan it, but store and send nothing"


@dataclass(frozen=True)
class Day:
    date: date
    mode: RunMode
    runner: Runner
    standing_plan: Run | None  # made earlier for this date
    looking_back: bool  # a later date has a plan, so this one can place no orders
    after_outage: bool  # the daemon has told people that the database was down
    must_replace_plan: bool  # its unsent mail would order units that the books now lack

    @property
    def wants_plan(self) -> bool:
        return self.standing_plan is None or self.mode is not RunMode.ONCE or self.must_replace_plan

    @property
    def plan_to_revise(self) -> Run | None:
        return self.standing_plan if self.mode in (RunMode.REVISE, RunMode.REPLACE) else None

    @property
    def replacing(self) -> Replacing:
        if self.mode is RunMode.REPLACE:
            return "unanswered"
        return "unmailed" if self.plan_to_revise else "filed"

    def replaces_orders(self, stocktake: Stocktake) -> bool:
        replaced = (order.status == "replaced" for order in stocktake.changed_orders)
        return self.mode is RunMode.REPLACE and any(replaced)

    @property
    def by_hand(self) -> bool:
        return self.runner is not Runner.DAEMON


def begin_day(store: Store, today: date, mode: RunMode, runner: Runner, after_outage: bool) -> Day:
    newest = store.runs.latest("planned")
    looking_back = newest is not None and today < newest.date
    standing = store.runs.latest("planned", on=today)
    must_replace = standing is not None and not looking_back and _unsent_overdraft(store, standing)
    return Day(today, mode, runner, standing, looking_back, after_outage, must_replace)


def _unsent_overdraft(store: Store, plan: Run) -> bool:
    if store.outbox.states(plan).get(plan.id) != "not sent":
        return False
    orders = store.ledger.orders(plan.date, plan.date)
    return any(order.run_id == plan.id and order.finding.uncovered for order in orders)


def refuse_unattended_look_back(store: Store, day: Day) -> None:
    """Fail if the daemon is to plan a date before the newest plan, so that planners are told."""
    if day.looking_back and not day.by_hand:
        raise Failure(
            f"{store.name} already holds a plan for a later date, so none can be made for "
            f"{day.date}. Check the clock, or take that plan back with `ventplan withdraw latest`."
        )
