"""The command `forecast`, which prints expected need. Nothing is solved, stored or sent."""

from datetime import date
from typing import Annotated

from daemon.cli.common import (
    Config,
    ForecastSource,
    InventorySource,
    SetFlags,
    date_option,
    print_stderr,
    settings_from,
)


def forecast(
    day: Annotated[date | None, date_option("--date", "The plan date; by default today.")] = None,
    outside_forecast: ForecastSource = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Print as CSV the need that a run would expect, by region and day."""
    from daemon.day.forecast_preview import preview_need
    from daemon.process.clock import local_now
    from reports.analyses.forecast_csv import expected_csv

    settings = settings_from(config, assignments, forecast=outside_forecast, inventory=inventory)
    demand, notices = preview_need(settings, day or local_now(settings.schedule.timezone).date())
    print(expected_csv(demand.source), end="")
    for notice in notices:
        if notice.severity != "note":
            print_stderr(f"warning: {notice.worded()}")
