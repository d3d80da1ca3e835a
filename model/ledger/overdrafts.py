"""Which orders take units that their source lacks, when the books put that place below zero."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby

from model.arrays import largest_remainder
from model.ledger.tracked_move import Stage, TrackedMove


def uncovered_units(
    leaving: Sequence[TrackedMove], mornings: Mapping[date, int], today: date
) -> dict[TrackedMove, int]:
    """The units to take off one place's orders, so that it starts no day below zero, if they can.

    Today's orders are cut first, then missing ones, and then the newest. Among those, confirmed
    orders go last. Orders that rank alike are cut in proportion.
    """

    def rank(move: TrackedMove) -> tuple[bool, bool, int, bool]:
        age = (today - move.shipment.leaves).days
        confirmed = move.order is not None and move.order.has_go_ahead
        return age > 0, not move.units[Stage.MISSING], age, confirmed

    cuts, ranked = Counter[TrackedMove](), sorted(filter(_unproved, leaving), key=rank)
    for day, level in sorted(mornings.items()):
        if level + cuts.total() >= 0:
            continue
        for _, alike in groupby((m for m in ranked if m.shipment.leaves < day), key=rank):
            units = {move: _unproved(move) - cuts[move] for move in alike}
            if cut := min(-level - cuts.total(), sum(units.values())):
                cuts.update(largest_remainder(cut, units))
    return +cuts


def _unproved(move: TrackedMove) -> int:
    """The order's units that may never have left. A later count of the source has had its say."""
    if move.order is None or move.known_to_have_left or move.source_counted:
        return 0
    return move.shipped - move.units[Stage.SEEN]
