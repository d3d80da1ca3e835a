"""A lender's chance of running short, in words."""

import math
from datetime import date, timedelta

from model.display.outlook import LenderRisk
from reports.rendering.templating import short_date

_SMALLEST_SHOWN = 0.01
_ROUNDING = 1e-6  # stored chances are rounded to this


def risk_in_words(risk: LenderRisk | None, today: date) -> str:
    """State the lender's risk in a sentence, or return "" for a run that was stored without it."""
    if risk is None:
        return ""
    until = short_date(today + timedelta(risk.days - 1))
    caveat = ": the forecast has only one future, and no range" if risk.finest >= 1 else ""
    return (
        f"Its chance of running short by {until}, before help could reach it, is "
        f"{_percentage(risk)}{caveat}."
    )


def _percentage(risk: LenderRisk) -> str:
    """Format the chance, never as 0%: one too small for the simulated paths to show may be real."""
    resolution = max(risk.finest, _SMALLEST_SHOWN)
    if risk.chance < resolution - _ROUNDING:
        return f"under {math.ceil(100 * (resolution - _ROUNDING))}%"
    if 1 - _SMALLEST_SHOWN < risk.chance < 1:
        return "over 99%"
    return f"{100 * risk.chance:.{int(risk.chance < 0.1)}f}".removesuffix(".0") + "%"
