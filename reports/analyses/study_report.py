"""A study's tables, for the terminal, CSV, JSON and a page."""

from typing import Any

import numpy as np

from model.arrays import first_peak
from model.display.analysis_results import Study, StudyRow, StudySetting
from reports.rendering.templating import WORDS, amount, render, with_embedded_images
from reports.rendering.text_tables import TextTable, for_excel

_MOST_LINES = 5


def study_json(study: Study) -> list[dict[str, Any]]:
    return [_figures(study, row) | {"flows": _flows(study, row)} for row in study.rows]


def study_csv(study: Study) -> dict[str, str]:
    """Each table by its file name."""
    figures = [_figures(study, row) for row in study.rows]
    flows = [vars(row.setting) | flow for row in study.rows for flow in _flows(study, row)]
    return {
        "shortage.csv": for_excel(figures, list(figures[0])),
        "flows.csv": for_excel(flows, list(flows[0])),
    }


def _figures(study: Study, row: StudyRow) -> dict[str, Any]:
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


def _name(setting: StudySetting) -> str:
    return (
        f"reserved {setting.reserved_share:g}, shared {setting.shared_share:g}, safety "
        f"{setting.safety_factor:g}"
    )


def shortage_tables(study: Study) -> list[TextTable]:
    """Table 1, then the other plans if they were asked for."""
    keys = ["Case", "Reserved", "Shared", "Safety"]
    first = TextTable(
        "Table 1: expected shortage",
        [*keys, "Total", "± error", "Worst day", "Worst day and region", "Gap"],
        [],
    )
    plans = TextTable(
        "What foresight and hedging are worth",
        [
            *keys,
            "Perfect foresight",
            "Single schedule",
            "Mean-forecast plan",
            "Foresight saves",
            "Hedging saves",
        ],
        [],
    )
    if study.max_shortage is not None:
        first.headings.append(f"Stockpile for a total of {amount(study.max_shortage)}")
    for row in study.rows:
        f = _figures(study, row)
        key = [
            f["case"],
            *(f"{f[name]:g}" for name in ("reserved_share", "shared_share", "safety_factor")),
        ]
        worst = ["0", "0"]
        if f["worst_region"]:
            worst = [
                f"{amount(f['worst_day'])} on {f['worst_day_date']}",
                f"{amount(f['worst_region_day'])} in {f['worst_region']} on "
                f"{f['worst_region_date']}",
            ]
        first.rows.append(
            [*key, amount(f["total"]), amount(f["standard_error"]), *worst, f"{f['gap']:.2%}"]
        )
        if "smallest_stockpile" in f:
            first.rows[-1].append(
                "none is enough"
                if f["smallest_stockpile"] is None
                else amount(f["smallest_stockpile"])
            )
        if "single_schedule" in f:
            best, single, mean = f["total"], f["single_schedule"], f["mean_forecast"]
            plans.rows.append(
                [*key, *map(amount, (best, single, mean, single - best, mean - single))]
            )
    return [first, plans] if plans.rows else [first]


def flow_tables(study: Study) -> list[TextTable]:
    """Table 2 for every setting, the one with the most shortage first."""
    tables = []
    for row in sorted(study.rows, key=lambda row: -row.shortage.sum()):
        flows = sorted(
            (f for f in _flows(study, row) if f["inflow"] or f["outflow"]),
            key=lambda f: -f["inflow"],
        )
        cells = [
            [f["region"], *(amount(f[key]) for key in ("inflow", "outflow", "net_flow"))]
            for f in flows
        ]
        tables.append(
            TextTable(
                f"Case {row.setting.case}, {_name(row.setting)}",
                ["Region", "Inflow", "Outflow", "Net flow"],
                cells,
            )
        )
    return tables


def study_page(study: Study, warnings: list[str], resource: str, label: str | None) -> str:
    charts = {"shortage": _shortage_charts(study), "fan": _fan_charts(study)}
    html = render(
        "analyses/study.html.j2",
        study=study,
        warnings=warnings,
        label=label,
        words=WORDS[resource],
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
        lines = {_name(row.setting): row.shortage.sum(axis=0) for row in rows[:_MOST_LINES]}
        charts.append((f"Case {case}: patients short, all regions", day_chart(study.dates, lines)))
    return charts


def _fan_charts(study: Study) -> list[tuple[str, bytes]]:
    """All regions, then the two with the most need. A place has one scale in every case."""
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
