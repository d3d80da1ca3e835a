"""Stop a run whose clock has leapt ahead, before it places orders for a day that has not come."""

from datetime import timedelta
from itertools import pairwise

from daemon.day.day_to_run import Day, RunMode, Runner
from daemon.feeds.gather import FetchedFeeds
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.errors import Failure
from model.ledger.books import Books

_LONG_WEEKEND_DAYS = 4
_RELEASE_DAYS = 7  # between two releases of an outside forecast


class ClockLeapt(Failure):
    """The days that the clock skipped may never have been, so they do not count as missed."""


def refuse_leap(
    settings: Settings, store: Store, day: Day, fetched: FetchedFeeds, books: Books
) -> None:
    """Raise if the date has leapt past the newest plan, and no dated input bears it out."""
    newest = store.runs.latest("planned")
    if newest is None or day.runner is Runner.PERSON or day.mode is RunMode.DRY:
        return
    before = store.runs.latest("planned", until=newest.date - timedelta(1))
    usual = max((newest.date - before.date).days if before else 0, _LONG_WEEKEND_DAYS)
    tried = [newest.date, *store.runs.dates_between(newest.date, day.date), day.date]
    if all((later - earlier).days <= usual for earlier, later in pairwise(tried)):
        return

    counted = [feed.used.issued for feed in (fetched.inventory, fetched.census) if feed.used]
    counted += [count.date for count in books.typed_counts]
    lag = max(settings.inventory.stale_days, _LONG_WEEKEND_DAYS - 1)
    evidence = [(on, lag) for on in counted]
    evidence += [(fetched.forecast.used.issued, _RELEASE_DAYS)] if fetched.forecast.used else []
    if not any(
        on and (on - newest.date).days > 1 and (day.date - on).days <= most for on, most in evidence
    ):
        raise ClockLeapt(
            f"The clock says {day.date}, {(day.date - newest.date).days} days after the newest "
            "plan, but no count has a date near that. No orders are placed. If the clock is wrong, "
            f"set it right. If it is right, run `ventplan run --date {day.date}`."
        )
