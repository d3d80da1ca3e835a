"""The output of `ventplan backtest`: a replay's results as tables, JSON and a page."""

from dataclasses import asdict
from typing import Any

import numpy as np

from model.display.analysis_results import Replay
from reports.rendering.templating import (
    amount,
    counted,
    listed,
    render,
    with_embedded_images,
)
from reports.rendering.text_tables import TextTable, schedule_rows
from reports.wording.score_wording import (
    SCORES_NOTE,
    scores_in_words,
    scores_json,
    scores_table,
    weights_in_words,
)


def backtest_json(replay: Replay) -> dict[str, Any]:
    loan = replay.policies["plan"].orders.loan
    return {
        "policies": {name: _policy_figures(replay, name) for name in replay.policies},
        "forecast_scores": [asdict(score) for score in replay.scores],
        "outlooks": [
            {"date": day.isoformat(), **week._asdict(), "followed": followed}
            for day, week, followed in zip(
                replay.dates, replay.outlooks, replay.followed, strict=True
            )
        ],
        **scores_json(replay.week_score, replay.outlook_score),
        "units_needed": [
            {"date": day.isoformat(), **said._asdict(), "followed": followed}
            for day, (said, followed) in zip(replay.dates, replay.units_needed, strict=True)
        ],
        "units_needed_score": asdict(replay.needed_score),
        "waiting_for_staff": int(replay.without_staff.sum()),
        "outside_weights": list(replay.outside_weights),
        "warnings": replay.warnings,
        "orders": schedule_rows(replay.policies["plan"].orders, replay.regions, replay.dates),
        "transfers": [
            {
                "date": replay.dates[day].isoformat(),
                "from": replay.regions[replay.lanes.source[lane]],
                "to": replay.regions[replay.lanes.target[lane]],
                "units": int(loan[lane, day]),
            }
            for day, lane in np.argwhere(loan.T)
        ],
    }


def _policy_figures(replay: Replay, policy: str) -> dict[str, Any]:
    result, caused = replay.policies[policy], replay.caused_by_lending(policy).sum(axis=1)
    by_day, any_short = result.shortage.sum(axis=0), result.shortage.any()
    unmet = result.shortage.sum(axis=1) / replay.need.sum(axis=1).clip(1)
    return {
        "shortage": int(by_day.sum()),
        "moves": result.orders.moves,
        "worst_day": int(by_day.max()),
        "worst_day_date": replay.dates[by_day.argmax()].isoformat() if any_short else None,
        "worst_region": replay.regions[unmet.argmax()] if any_short else None,
        "worst_region_unmet_share": float(unmet.max()),
        "lane_moves": int(result.orders.loan.sum()),
        "caused_by_lending": int(caused.sum()),
        "caused_by_lending_by_region": dict(zip(replay.regions, caused.tolist(), strict=True)),
    }


def policy_table(replay: Replay) -> TextTable:
    rows = []
    for name in replay.policies:
        figures = _policy_figures(replay, name)
        worst = ["0", "none"]
        if figures["shortage"]:
            worst = [
                f"{figures['worst_day']:,} on {figures['worst_day_date']}",
                f"{figures['worst_region']}, {figures['worst_region_unmet_share']:.1%} unmet",
            ]
        rows.append([name, amount(figures["shortage"]), amount(figures["moves"]), *worst])
    title = f"Replay, {replay.dates[0]} to {replay.dates[-1]}"
    return TextTable(
        title, ["Policy", "Shortage", "Moves", "Worst day", "Worst-served region"], rows
    )


def lending_table(replay: Replay) -> TextTable | None:
    """Tabulate the shortage that lending caused. None if there are no lanes and nobody lent."""
    any_lent = any(
        (result.orders.recalled - result.orders.sent).cumsum(axis=1).max() > 0
        for result in replay.policies.values()
    )
    names = [name for name in replay.policies if name not in ("none", "pro_rata")]
    caused = np.array([replay.caused_by_lending(name).sum(axis=1) for name in names])
    if not (len(replay.lanes) or any_lent or caused.any()):
        return None
    worst_first = np.lexsort(-caused[::-1])  # by the first policy; ties go to the next
    rows = [["All regions", *map(amount, caused.sum(axis=1))]]
    rows += [
        [replay.regions[n], *map(amount, caused[:, n])] for n in worst_first if caused[:, n].any()
    ]
    return TextTable("Shortage that lending caused", ["Region", *names], rows)


def lending_notes(replay: Replay) -> list[str]:
    """Return the notes that go below the lending table."""
    lines = [
        "This is the shortage that a region would not have had with its own units at home and "
        "nothing shipped. It is part of each policy's shortage. Regions with none are left out, "
        "as are the policies that take nothing from a region."
    ]
    if len(replay.lanes):
        moved = [
            f"{name} {units:,}"
            for name, result in replay.policies.items()
            if (units := int(result.orders.loan.sum()))
        ]
        lines.append(f"Units moved along lanes, returns included: {listed(moved) or 'none'}.")
    return lines


def verdict(replay: Replay) -> str:
    """Compare the plan's shortage with each rule's, and say who waited for staff."""
    plan, sentences = int(replay.policies["plan"].shortage.sum()), []
    for name in (name for name in replay.policies if name.endswith("_rule")):
        rule, words = int(replay.policies[name].shortage.sum()), name.replace("_", " ")
        by = f"{abs(plan / rule - 1):.0%}" if rule else f"{plan:,}"
        side = "less" if plan < rule else "more"
        sentences.append(
            f"The plan and the {words} leave the same shortage."
            if plan == rule
            else f"The plan leaves {by} {side} shortage than the {words}."
        )
    if days := int(replay.without_staff.sum()):
        sentences.append(
            f"Under every policy, patients also waited {days:,} days in all for staff."
        )
    return " ".join(sentences)


def forecast_accuracy(replay: Replay) -> list[str]:
    lines = list(scores_in_words(replay.week_score, replay.outlook_score))
    if (needed := replay.needed_score).days:
        middle = (
            "none were"
            if needed.ratio is None
            else f"the middle figure came to {needed.ratio:.2f} times what was"
        )
        lines.append(
            f"More units needed: {middle} needed, and the high figure was enough on "
            f"{needed.enough:.0%} of {counted(needed.days, 'day')}."
        )
    if replay.outside_weights:
        lines.append(f"On the last day: {weights_in_words(replay.outside_weights)}")
    return lines


def _charts(replay: Replay) -> dict[str, bytes]:
    """Draw the page's charts, by title."""
    from reports.rendering.charts import day_chart

    policies = replay.policies
    by_day = {name: result.shortage.sum(axis=0) * 1.0 for name, result in policies.items()}
    contenders = ("plan", "trend_rule", "occupancy_rule", "hindsight")
    _, expected, low, high = np.array(replay.outlooks).T
    followed = np.array(replay.followed, dtype=float)
    charts = {
        "Patients short": day_chart(replay.dates, {name: by_day[name] for name in contenders}),
        "Patients short, against doing little": day_chart(
            replay.dates, {name: by_day[name] for name in ("plan", "pro_rata", "none")}
        ),
        "Units in the stockpile": day_chart(
            replay.dates, {name: policies[name].stockpile * 1.0 for name in contenders}
        ),
        "Each day's 7-day outlook, and the shortage that followed": day_chart(
            replay.dates, {"Followed": followed, "Outlook": expected}, ("80% range", low, high)
        ),
    }
    uses_stockpile = any(
        result.stockpile.any() or result.orders.send.any() for result in policies.values()
    )
    if len(replay.lanes) and not uses_stockpile:
        del charts["Units in the stockpile"]
    return charts


def backtest_page(replay: Replay, unit: str, label: str | None) -> str:
    charts, policies = _charts(replay), replay.policies
    by_region = np.array([result.shortage.sum(axis=1) for result in policies.values()])
    regions = [
        [replay.regions[n], *map(amount, (replay.need[n].sum(), *by_region[:, n]))]
        for n in np.lexsort((-by_region[1], -by_region[0]))
        if by_region[:, n].any()
    ]
    table = policy_table(replay)
    values = {
        "headings": table.headings,
        "rows": table.rows,
        "regions": regions,
        "verdict": verdict(replay),
        "accuracy": forecast_accuracy(replay),
        "charts": charts,
        "has_stockpile": "Units in the stockpile" in charts,
        "lending": lending_table(replay),
        "about_lending": lending_notes(replay),
    }
    html = render(
        "analyses/backtest.html.j2",
        scores_table=scores_table,
        scores_note=SCORES_NOTE,
        replay=replay,
        unit=unit,
        label=label,
        **values,
    )
    return with_embedded_images(html, {f"chart-{n}": png for n, png in enumerate(charts.values())})
