"""What was understood of an inventory, in totals that a person can check against the file."""

from collections.abc import Sequence

from model.ledger.places import STOCKPILE
from model.ledger.records import Count, overlay
from reports.rendering.templating import counted, listed, plural

_MOST_NAMED = 3
_FIGURES = {
    "in_use": "epidemic patients on a unit",
    "waiting": "epidemic patients waiting",
    "other_use": "units for other patients",
}


def inventory_in_words(
    name: str, counts: Sequence[Count], dated: bool, reserved_share: float, unit: str
) -> str:
    """Sum each region's newest figures. `counts` are in order of date within each region."""
    newest: dict[str, Count] = {}
    for count in (count for count in counts if count.region != STOCKPILE):
        newest[count.region] = overlay(newest.get(count.region, count), count)
    units = {region: count.ventilators or 0 for region, count in newest.items()}
    days = sorted({count.date for count in counts})
    when = f", counted up to {days[-1]} ({counted(len(days), 'day')})" if dated else ", undated"
    largest = [f"{r} {units[r]:,}" for r in sorted(units, key=lambda region: -units[region])]
    lines = [
        f"{name}: {counted(len(units), 'region')} with "
        f"{counted(sum(units.values()), unit)}{when}. Check these against the file:",
        f"  {plural(unit)}: {listed(largest, _MOST_NAMED)}",
    ]
    for field, meaning in _FIGURES.items():
        given = [figure for c in newest.values() if (figure := getattr(c, field)) is not None]
        lines.append(f"  {meaning}: {f'{sum(given):,}' if given else 'not read'}")
    if all(count.other_use is None for count in newest.values()):
        lines[-1] += f", so policy.reserved_share keeps {reserved_share:.0%} for them"
    return "\n".join(lines)
