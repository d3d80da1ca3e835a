"""The output of `ventplan levers`, which the what-if page shows too."""

from typing import Any

from model.display.analysis_results import Lever, LeverRanking
from model.ledger.places import STOCKPILE
from reports.rendering.templating import counted, listed, unit_days
from reports.wording.decision_wording import place_in_words

_MOST_NAMED = 3
_SHARES = {"0.25": "a quarter", "0.5": "half"}
_SHIFTS = "the warehouse and the regions, for more shifts"
_PAYERS = {  # the cost of any other lever falls on the regions that give up units
    "units": "whoever supplies them",
    "speed": "the agency, for faster transport",
    "repair": "whoever services the units",
    "turnaround": "the warehouse, for faster cleaning and testing",
    "weekends": _SHIFTS,
    "closed days": _SHIFTS,
    "staff": "{region}, or whoever lends the staff",
}


def levers_json(ranking: LeverRanking) -> list[dict[str, Any]]:
    return [
        {
            "change": change_in_words(lever),
            "saves": round(lever.saves, 1) + 0.0,
            "days": ranking.days,
            "cost": who_bears_the_cost(lever),
            "what_if": lever.fields,
        }
        for lever in ranking.levers
    ]


def levers_summary(ranking: LeverRanking, unit: str) -> str:
    return (
        f"As things stand, the next {ranking.days} days are about {round(ranking.shortage):,} "
        f"{unit_days(unit)} short, counting any wait for staff. Each saving is for that "
        "change alone, and is often out by a factor of two."
    )


def change_in_words(lever: Lever) -> str:
    fields = lever.fields
    match lever.kind:
        case "units":
            where = place_in_words(fields.get("depot", STOCKPILE))
            return f"{counted(int(fields['stockpile']), 'more unit')} in {where} today"
        case "speed":
            return "Deliver a day sooner"
        case "repair":
            return "Finish every repair by tomorrow"
        case "turnaround":
            return "Clean and test returned units a day sooner"
        case "recalls":
            return f"Recall idle loans, above {fields['recall_above']} times need"
        case "lending":
            return f"Regions lend {_SHARES[fields['shared_share']]} of their own units"
        case "weekends":
            return "Weekend trucks"
        case "closed days":
            return "Trucks on the closed days"
        case "staff":
            patients = f"for {int(fields['staffed']):,} patients, not {lever.staffed:,}"
            return f"More staff in {fields['region']}: {patients}"


def saving_in_words(lever: Lever) -> str:
    return f"saves about {one_digit(lever.saves):,}" if lever.saves >= 1 else "saves nothing"


def who_bears_the_cost(lever: Lever) -> str:
    words = "No region would give up more units."
    if payer := _PAYERS.get(lever.kind):
        words = f"The cost falls on {payer.format_map(lever.fields)}."
    elif lever.givers:
        words = (
            f"The cost falls on {listed(lever.givers, _MOST_NAMED)}, where fewer units would stay."
        )
    if lever.losses:
        losers, loss = listed(list(lever.losses), _MOST_NAMED), sum(lever.losses.values())
        words += f" Shortage would rise by about {one_digit(loss):,} in {losers}."
    return words


def one_digit(figure: float) -> int:
    """Round to one significant digit. Replays show that a saving deserves no more."""
    return int(float(f"{figure:.1g}"))
