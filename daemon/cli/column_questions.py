"""Ask, at a terminal, what the columns of a newcomer's inventory hold."""

import re
from dataclasses import replace

import typer

from daemon.cli.common import print_stderr
from daemon.settings.sample_file import COLUMN_MEANINGS
from ingest.counts.column_guess import ColumnGuess
from ingest.feed_settings import ONLY_REGION
from ingest.table.header import Header

_NEEDED = {"region", "ventilators", "in_use"}
_SAMPLES = 3


def ask_about_columns(guess: ColumnGuess) -> ColumnGuess:
    """Ask about every role that no usual name settles. In a plain file that is only other_use."""
    header, mapped = guess.header, guess.recognised | guess.guessed
    is_plain = guess.recognised.keys() >= _NEEDED and not guess.guessed
    has_others = len(header.labels) > sum(map(len, guess.recognised.values()))
    roles = [role for role in COLUMN_MEANINGS if role not in guess.recognised]
    if is_plain:
        roles = [role for role in roles if role == "other_use" and has_others]
    if not (header.labels and roles):
        return guess
    print_stderr("The file has these columns:")
    for index, label in enumerate(header.cells):
        values = list(dict.fromkeys(header.sample(index)))[:_SAMPLES]
        print_stderr(f"{index + 1:4}  {label.strip():30}  {' | '.join(v[:20] for v in values)}")
    print_stderr("Answer with a number, a sum such as 2+3, or 0 for none. Enter takes the guess.")
    answered = {role: _ask(header, role, mapped.get(role, [])) for role in roles}
    region = None
    if answered.get("region") == []:
        region = str(typer.prompt("Which region is the file about?", ONLY_REGION, err=True))
    return replace(guess, guessed={}, offered={}, answered=answered, region=region)


def _ask(header: Header, role: str, guessed: list[str]) -> list[str]:
    labels = [cell.strip() for cell in header.cells]
    default = "+".join(str(labels.index(name) + 1) for name in guessed if name in labels) or "0"
    while True:
        answer = typer.prompt(f"Which column is {COLUMN_MEANINGS[role]}?", default, err=True)
        if answer == default:
            return guessed
        numbers = [int(n) if n.isdecimal() else -1 for n in re.split(r"[+, ]+", answer.strip())]
        if numbers == [0]:
            return []
        if all(0 < number <= len(labels) for number in numbers):
            return [labels[number - 1] for number in numbers]
        print_stderr(f"Give numbers from 1 to {len(labels)}, or 0.")
