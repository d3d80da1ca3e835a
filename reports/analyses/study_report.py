"""The output of `ventplan study`: its tables as text, CSV, JSON and a page with charts."""

from typing import Any

import numpy as np

from model.arrays import first_peak
from model.display.analysis_results import Study, StudyRow, StudySetting
from reports.rendering.templating import amount, render, with_embedded_images
from reports.rendering.text_tables import TextTable, for_excel

_MOST_LINES = 5


def study_json(study: Study) -> list[dict[str, Any]]:
    return [_setting_figures(study, row) | {"flows": _flows(study, row)} for row in study.rows]


def study_csv(study: Study) -> dict[str, str]:
    """Return the text of each CSV file, by file name."""
    figures = [_setting_figures(study, row) for row in study.rows]
    flows = [vars(row.setting) | flow for row in study.rows for flow in _flows(study, row)]
    return {
        "shortage.csv": for_excel(figures, list(figures[0])),
        "flows.csv": for_excel(flows, list(flows[0])),
    }


def _setting_figures(study: Study, row: StudyRow) -> dict[str, Any]:
    by_day, any_short = row.shortage.sum(axis=0), row.shortage.any()
    region, day = np.unravel_index(first_peak(row.shortage), row.shortage.shape)
    return vars(row.setting) | {
        "total": float(by_day.sum()),
        "standard_error": row.standard_error,
        "worst_day": float(by_day.max()),
        "worst_day_date": study.dates[first_peak(by_day)].isoformat() if any_short else None,
        "worst_region_day": float(row.shortage.max()),
        "worst_region": study.regions[region] if any_short else None,
        "worst_region_date": study.dates[day].isoformat() if any_short else None,
        "gap": row.gap,
        **row.extras,
    }


def _flows(study: Study, row: StudyRow) -> list[dict[str, Any]]:
    flows = zip(study.regions, row.inflow.tolist(), row.outflow.tolist(), strict=True)
    return [{"region": name, "inflow": i, "outflow": o, "net_flow": i - o} for name, i, o in flows]


def _setting_in_words(setting: StudySetting) -> str:
    return (
        f"reserved {setting.reserved_share:g}, shared {setting.shared_share:g}, safety "
        f"{setting.safety_factor:g}"
    )


def shortage_tables(study: Study) -> list[TextTable]:
    """Return the paper's Table 1, then the worth of foresight and hedging if it was asked for."""
    keys = ["Case", "Reserved", "Shared", "Safety"]
    headings = [*keys, "Total", "± error", "Worst day", "Worst day and region", "Gap"]
    if study.max_shortage is not None:
        headings.append(f"Stockpile for a total of {amount(study.max_shortage)}")
    shortage_rows, plan_rows = [], []
    for row in study.rows:
        figures = _setting_figures(study, row)
        policy = (figures[name] for name in ("reserved_share", "shared_share", "safety_factor"))
        key = [figures["case"], *(f"{value:g}" for value in policy)]
        shortage_rows.append([*key, *_shortage_cells(figures)])
        if "single_schedule" in figures:
            best, single, mean = (figures[k] for k in ("total", "single_schedule", "mean_forecast"))
            plan_rows.append(
                [*key, *map(amount, (best, single, mean, single - best, mean - single))]
            )
    tables = [TextTable("Table 1: expected shortage", headings, shortage_rows)]
    if plan_rows:
        plans = ["Perfect foresight", "Single schedule", "Mean-forecast plan"]
        headings = [*keys, *plans, "Foresight saves", "Hedging saves"]
        tables.append(TextTable("What foresight and hedging are worth", headings, plan_rows))
    return tables


def _shortage_cells(figures: dict[str, Any]) -> list[str]:
    worst = ["0", "0"]
    if region := figures["worst_region"]:
        worst = [
            f"{amount(figures['worst_day'])} on {figures['worst_day_date']}",
            f"{amount(figures['worst_region_day'])} in {region} on {figures['worst_region_date']}",
        ]
    cells = [amount(figures["total"]), amount(figures["standard_error"]), *worst]
    cells.append(f"{figures['gap']:.2%}")
    if "smallest_stockpile" in figures:
        smallest = figures["smallest_stockpile"]
        cells.append("none is enough" if smallest is None else amount(smallest))
    return cells


def flow_tables(study: Study) -> list[TextTable]:
    """Return the paper's Table 2 for every setting, the one with the most shortage first."""
    tables = []
    for row in sorted(study.rows, key=lambda row: -row.shortage.sum()):
        flows = sorted(
            (flow for flow in _flows(study, row) if flow["inflow"] or flow["outflow"]),
            key=lambda flow: -flow["inflow"],
        )
        cells = [
            [flow["region"], *(amount(flow[key]) for key in ("inflow", "outflow", "net_flow"))]
            for flow in flows
        ]
        title = f"Case {row.setting.case}, {_setting_in_words(row.setting)}"
        tables.append(TextTable(title, ["Region", "Inflow", "Outflow", "Net flow"], cells))
    return tables


def study_page(study: Study, warnings: list[str], unit: str, label: str | None) -> str:
    charts = {"shortage": _shortage_charts(study), "fan": _fan_charts(study)}
    html = render(
        "analyses/study.html.j2",
        study=study,
        warnings=warnings,
        label=label,
        unit=unit,
        tables=shortage_tables(study),
        flows=flow_tables(study),
        charts=charts,
        more_settings=len(study.rows) > _MOST_LINES * len(study.scenarios),
    )
    images = {
        f"{kind}-{n}": png for kind, drawn in charts.items() for n, (_, png) in enumerate(drawn)
    }
    return with_embedded_images(html, images)


def _shortage_charts(study: Study) -> list[tuple[str, bytes]]:
    from reports.rendering.charts import day_chart

    charts = []
    for case in study.scenarios:
        rows = sorted(
            (row for row in study.rows if row.setting.case == case),
            key=lambda row: -row.shortage.sum(),
        )
        lines = {
            _setting_in_words(row.setting): row.shortage.sum(axis=0) for row in rows[:_MOST_LINES]
        }
        charts.append((f"Case {case}: patients short, all regions", day_chart(study.dates, lines)))
    return charts


def _fan_charts(study: Study) -> list[tuple[str, bytes]]:
    """Draw the scenarios of all regions together, then of the two with the highest peak need.

    Each place keeps one scale across the cases, so that they can be compared.
    """
    from reports.rendering.charts import fan_chart

    largest = np.argsort(-next(iter(study.scenarios.values())).mean.max(axis=1))[:2]
    places = [("all regions", list(range(len(study.regions))))]
    places += [(study.regions[n], [n]) for n in largest]
    charts = []
    for name, regions in places:
        paths = {case: s.need[:, regions].sum(axis=1) * 1.0 for case, s in study.scenarios.items()}
        top = max(float(need.max()) for need in paths.values())
        charts += [
            (f"Case {case}: {name}", fan_chart(study.dates, paths[case], scenarios.weight, top))
            for case, scenarios in study.scenarios.items()
        ]
    return charts
