"""The two kinds of foreseen error. Their messages say where, what, and what to do."""

import re
from collections.abc import Iterable

_MOST_OF_A_CAUSE, _MOST_LINES = 5, 20


class InputError(Exception):
    """An input or a setting cannot be used as it is. Commands exit with 2."""


class Failure(Exception):
    """Something outside failed, and may work later. Commands exit with 1."""


def on_one_screen(messages: Iterable[str]) -> list[str]:
    """Group the messages by cause, and keep the first few of each.

    Two have the same cause if they end in the same advice, apart from what it quotes and counts.
    """
    causes: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        advice = re.split(r"[.?:] ", re.sub(r'"[^"]*"|\d+', "", message))[-1]
        causes.setdefault(advice, []).append(message)
    shown = max(min(_MOST_OF_A_CAUSE, _MOST_LINES // max(len(causes), 1) - 1), 1)
    lines = []
    for alike in causes.values():
        if len(alike) > shown + 1:
            alike = [*alike[:shown], f"There are {len(alike) - shown:,} more like this."]
        lines += alike
    if len(lines) > _MOST_LINES:
        return [*lines[:_MOST_LINES], "There are more faults. Mend these to see them."]
    return lines
