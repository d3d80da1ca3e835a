"""A lender's chance of running short, in words."""

import math
from datetime import date, timedelta

from model.display.outlook import LenderRisk
from reports.rendering.templating import short_date

_LEAST = 0.01
_ROUNDING = 1e-6  # of a stored chance


def risk_in_words(risk: LenderRisk | None, today: date) -> str:
    """Nothing for a run that was stored without the figure."""
    if risk is None:
        return ""
    until = short_date(today + timedelta(risk.days - 1))
    one_future = ": the forecast has only one future, and no range" if risk.finest >= 1 else ""
    return (
        f"Its chance of running short by {until}, before help could reach it, is "
        f"{_percentage(risk)}{one_future}."
    )


def _percentage(risk: LenderRisk) -> str:
    """Never 0%: a chance that the futures do not show may still be there."""
    least = max(risk.finest, _LEAST)
    if risk.chance < least - _ROUNDING:
        return f"under {math.ceil(100 * (least - _ROUNDING))}%"
    if 1 - _LEAST < risk.chance < 1:
        return "over 99%"
    return f"{100 * risk.chance:.{int(risk.chance < 0.1)}f}".removesuffix(".0") + "%"
