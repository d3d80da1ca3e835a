"""forecast: the need that a run would expect. Nothing is solved, stored or sent."""

from datetime import date
from typing import Annotated

from daemon.cli.common import (
    Config,
    ForecastSource,
    InventorySource,
    Set,
    date_option,
    say,
    settings_from,
)


def forecast(
    day: Annotated[date | None, date_option("--date", "The plan date; by default today.")] = None,
    outside: ForecastSource = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print as CSV the need that a run would expect, by region and day."""
    from daemon.day.forecast_preview import preview_need
    from daemon.process.clock import local_now
    from reports.analyses.forecast_csv import expected_csv

    settings = settings_from(config, assignments, forecast=outside, inventory=inventory)
    need, notices = preview_need(settings, day or local_now(settings.schedule.timezone).date())
    print(expected_csv(need.source), end="")
    for notice in notices:
        if notice.severity != "note":
            say(f"warning: {notice.worded()}")
