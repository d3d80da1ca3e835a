"""The sections of a run's report that are for analysts, and that no mail has."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from model.display.briefing import Briefing
from reports.mail.sections import Blocks
from reports.rendering.blocks import Heading, Paragraph, Table
from reports.rendering.templating import amount, counted, short_date
from reports.wording.headline_wording import in_days, what_ran
from reports.wording.score_wording import SCORES_NOTE, scores_table

_PROVISIONAL_DAYS = 7


def run_details(briefing: Briefing) -> Blocks:
    outlook = briefing.outlook
    if days := outlook.dates[1 : _PROVISIONAL_DAYS + 1]:
        columns = _schedule_columns(briefing)
        rows = [
            [short_date(day), *(amount(figures[t]) for figures in columns.values())]
            for t, day in enumerate(days, 1)
        ]
        yield Heading(f"The next {counted(len(days), 'day')}: provisional")
        yield Paragraph(
            "Do not ship from this table. Each morning's plan replaces it.", style="small"
        )
        yield Table(["Day", *columns], rows)
    if briefing.scores:
        yield Heading("How the forecast has done")
        yield Table(*scores_table(briefing.scores))
        yield Paragraph(SCORES_NOTE, style="small")
    yield Heading("For analysts")
    yield Paragraph(_never_planned_again(briefing), _proof(briefing), style="small")


def _schedule_columns(briefing: Briefing) -> dict[str, Sequence[float]]:
    """Return the columns of the provisional schedule by heading, each with a figure per day."""
    outlook, lent = briefing.outlook, Counter[date]()
    for loan in outlook.transfers:
        lent[loan.date] += loan.units
    columns: dict[str, Sequence[float]] = {}
    if briefing.has_stockpile:
        columns |= {kind.capitalize(): outlook.by_day(kind).tolist() for kind in ("send", "recall")}
    if briefing.has_lanes:
        columns["Between regions"] = [lent[day] for day in outlook.dates]
    if briefing.has_stockpile:
        columns["Stockpile after"] = outlook.stockpile
    return columns


def _never_planned_again(briefing: Briefing) -> str:
    outlook, unit = briefing.outlook, briefing.unit
    shortage, idle = (round(outlook.by_day(name).sum()) for name in ("shortage", "idle_shortage"))
    words = (
        f"If this schedule were never planned again, its {counted(len(outlook.dates), 'day')} "
        f"would be {in_days(shortage, unit)} short on average, against {idle:,} with no orders."
    )
    if briefing.has_stockpile and (saves := round(outlook.saves[0])):
        weighted = ", weighted by priority" if outlook.proof.weighted else ""
        words += f" One more {unit} today would save about {in_days(saves, unit)}{weighted}."
    return words


def _proof(briefing: Briefing) -> str:
    proof = briefing.outlook.proof
    sentences = [
        what_ran(proof),
        f"The plan is proved to be within {max(proof.gap, 0.00001):.3%} of the best possible for "
        f"its {counted(proof.scenarios, 'scenario')}: it costs {proof.objective:,.2f}, and none "
        f"can cost less than {proof.lower_bound:,.2f}.",
    ]
    if proof.min_order_cost is not None:
        cost = in_days(proof.min_order_cost, briefing.unit)
        sentences.append(f"The smallest order of {proof.min_order} adds {cost} to the plan's cost.")
    if briefing.earlier and briefing.earlier.changed_settings:
        sentences.append(f"Settings changed: {', '.join(briefing.earlier.changed_settings)}.")
    return " ".join(filter(None, sentences))
