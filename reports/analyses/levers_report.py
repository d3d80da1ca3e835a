"""The output of `ventplan levers`, which the what-if page shows too."""

from typing import Any

from model.display.analysis_results import Lever, LeverRanking
from reports.rendering.templating import WORDS, listed

_MOST_NAMED = 3


def levers_json(ranking: LeverRanking) -> list[dict[str, Any]]:
    return [
        {
            "change": lever.change,
            "saves": round(lever.saves, 1) + 0.0,
            "days": ranking.days,
            "cost": who_bears_the_cost(lever),
            "what_if": lever.fields,
        }
        for lever in ranking.levers
    ]


def levers_summary(ranking: LeverRanking, resource: str) -> str:
    return (
        f"As things stand, the next {ranking.days} days are about {round(ranking.shortage):,} "
        f"{WORDS[resource]['days']} short, counting any wait for staff. Each saving is for that "
        "change alone, and is often out by a factor of two."
    )


def saving_in_words(lever: Lever) -> str:
    return f"saves about {one_digit(lever.saves):,}" if lever.saves >= 1 else "saves nothing"


def who_bears_the_cost(lever: Lever) -> str:
    words = "No region would give up more units."
    if lever.payer:
        words = f"The cost falls on {lever.payer}."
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
