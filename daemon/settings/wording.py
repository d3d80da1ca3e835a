"""The rules of a plan, in a planner's words."""

from collections.abc import Iterator
from datetime import date

from daemon.settings.schema import Settings


def rules_in_words(settings: Settings, today: date) -> Iterator[str]:
    policy = settings.policy
    lending = (
        f"lends up to {policy.shared_share * 100:g}% of the rest"
        if policy.shared_share
        else "returns only borrowed units"
    )
    yield (
        f"A region keeps {policy.reserved_share * 100:g}% of its own units for other patients, "
        f"unless it reports that figure. It {lending}, and only after setting aside "
        f"{policy.safety_factor:g} times its expected need."
    )
    yield (
        f"A send takes {_days(policy.outbound_days)} and a recall {_days(policy.return_days)}. "
        f"Production today is {settings.supply.produced_on(today):,} units."
    )
    limits = {
        "At most {:,} units leave the stockpile in a day.": policy.daily_cap,
        "At most {:,} units go to one region in a day.": policy.region_daily_cap,
        "{:,} units stay in reserve.": policy.reserve or None,
        "No recall follows a send within {:,} days.": policy.settle_days or None,
    }
    yield from (text.format(value) for text, value in limits.items() if value is not None)
    if count := len(settings.regions):
        yield f"{count} region{' has' if count == 1 else 's have'} different rules."


def _days(count: int) -> str:
    return f"{count} day{'s' * (count != 1)}"
