"""The commands `study` and `backtest`. Neither touches the database or sends mail."""

import itertools
import math
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from daemon.analysis.replay import Reporting, replay
from daemon.analysis.replay_inputs import load_epidemic
from daemon.analysis.study import StudyRequest, run_study
from daemon.analysis.study_workers import executor
from daemon.cli.common import (
    ForecastSource,
    Html,
    InventorySource,
    Json,
    check_writable,
    command,
    date_option,
    given_settings,
    print_json,
    print_stderr,
    print_table,
    progress_bar,
    write_file,
)
from model.demand.paper_cases import TOP_TAIL
from model.display.analysis_results import StudySetting
from model.errors import InputError
from reports.analyses.backtest_report import (
    backtest_json,
    backtest_page,
    forecast_accuracy,
    lending_notes,
    lending_table,
    policy_table,
    verdict,
)
from reports.analyses.study_report import (
    flow_tables,
    shortage_tables,
    study_csv,
    study_json,
    study_page,
)

StartOption = Annotated[date, date_option("--start", "The first day.")]


def _grid_axis_option(text: str, maximum: float) -> Any:
    return typer.Option(min=0, max=maximum, metavar="X", help=f"{text} May be repeated.")


@command
def study(
    start: StartOption,
    forecast: ForecastSource = None,
    inventory: InventorySource = None,
    days: Annotated[int, typer.Option(min=1, max=366, metavar="N", help="Days studied.")] = 70,
    case: Annotated[
        list[str] | None,
        typer.Option(metavar="I|II|III|IV", help="By default all four. May be repeated."),
    ] = None,
    reserved_share: Annotated[
        list[float] | None, _grid_axis_option("By default 0.5, 0.6 and 0.75.", 1)
    ] = None,
    shared_share: Annotated[
        list[float] | None, _grid_axis_option("By default 0, 0.1 and 0.25.", 1)
    ] = None,
    safety_factor: Annotated[
        list[float] | None, _grid_axis_option("By default policy.safety_factor.", 100)
    ] = None,
    draw: Annotated[
        Literal["stratified", "random"],
        typer.Option(help="How scenarios are sampled. The paper uses random."),
    ] = "stratified",
    compare_plans: Annotated[
        bool,
        typer.Option("--compare-plans", help="Add the single schedule and the mean-forecast plan."),
    ] = False,
    max_shortage: Annotated[
        float | None,
        typer.Option(
            min=0, metavar="X", help="Find the smallest stockpile with at most this total shortage."
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local processes; by default one a core.")
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    as_json: Json = False,
    html: Html = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write shortage.csv and flows.csv here.")
    ] = None,
) -> None:
    settings = given_settings(forecast=forecast, inventory=inventory)
    cases_by_name = {str(name): name for name in TOP_TAIL}
    if unknown := [name for name in case or () if name.upper() not in cases_by_name]:
        raise InputError(f"--case {unknown[0]}: the cases are I, II, III and IV.")
    axes = (
        reserved_share or (0.5, 0.6, 0.75),
        shared_share or (0.0, 0.1, 0.25),
        safety_factor or (settings.policy.safety_factor,),
    )
    if any(map(math.isnan, [*itertools.chain(*axes), max_shortage or 0])):
        raise InputError("nan is not a share, a factor or a shortage. Give a number.")
    grid = [
        StudySetting(cases_by_name[name.upper()], *values)
        for name in case or cases_by_name
        for values in itertools.product(*axes)
    ]
    request = StudyRequest(
        start, days, list(dict.fromkeys(grid)), draw, compare_plans, max_shortage
    )
    check_writable(html, csv and csv / "shortage.csv")
    with executor(workers, dask) as pool, progress_bar("Solving") as progress:
        result, warnings = run_study(settings, request, pool, progress)

    # Files first: a closed pipe must not lose minutes of work.
    if html:
        write_file(html, study_page(result, warnings, settings.unit, settings.report.heading))
    if csv:
        for name, text in study_csv(result).items():
            write_file(csv / name, text)
    for warning in warnings:
        print_stderr(f"warning: {warning}")
    if as_json:
        print_json(study_json(result))
    else:
        for table in shortage_tables(result):
            print_table(*table)
            print()
        flows = flow_tables(result)
        worst = flows[0]
        print_table(f"Table 2: expected flows by region. {worst.title}", worst.headings, worst.rows)
        if len(flows) > 1:
            print(
                "That is the setting with the most shortage. --csv, --json and --html give the "
                "flows of all."
            )


@command
def backtest(
    start: StartOption,
    end: Annotated[date, date_option("--end", "The last day.")],
    forecasts: Annotated[
        str | None,
        typer.Option(
            metavar="DIR", help="A folder of dated releases; by default our own forecast alone."
        ),
    ] = None,
    actuals: Annotated[
        str | None, typer.Option(metavar="CSV", help="Actual need: region, date, need.")
    ] = None,
    inventory: InventorySource = None,
    no_waiting: Annotated[
        bool,
        typer.Option(
            "--no-waiting", help="Regions report only the units in use, not the patients waiting."
        ),
    ] = False,
    report_lag: Annotated[
        int, typer.Option(min=0, max=14, metavar="N", help="Reports reach the plan N days late.")
    ] = 0,
    no_weekend_reports: Annotated[
        bool, typer.Option("--no-weekend-reports", help="Nobody counts on Saturday or Sunday.")
    ] = False,
    as_json: Json = False,
    html: Html = None,
) -> None:
    settings = given_settings(forecast=forecasts, inventory=inventory, actuals=actuals)
    check_writable(html)
    epidemic, warnings = load_epidemic(settings, start, end)
    with progress_bar("Replaying") as progress:
        reporting = Reporting(not no_waiting, report_lag, not no_weekend_reports)
        result = replay(settings, epidemic, reporting, progress)
    result = replace(result, warnings=[*warnings, *result.warnings])

    if html:
        write_file(html, backtest_page(result, settings.unit, settings.report.heading))
    for warning in result.warnings:
        print_stderr(f"warning: {warning}")
    if as_json:
        print_json(backtest_json(result))
    else:
        print_table(*policy_table(result))
        if lending := lending_table(result):
            print()
            print_table(*lending)
            print(*lending_notes(result), sep="\n")
        print("", verdict(result), *forecast_accuracy(result), sep="\n")
        for score in result.scores:
            bias = "" if score.bias is None else f", bias {score.bias:+z.0%}"
            print(
                f"Forecast {score.from_lead} to {score.to_lead} days ahead: {score.coverage:.0%} "
                f"of need inside its 95% interval{bias}"
            )
