"""Which orders take units that their source lacks, when the books put that place below zero."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby

from model.ledger.tracked_move import Stage, TrackedMove


def uncovered_units(
    moves: Sequence[TrackedMove], overdrawn: Mapping[str, int], today: date
) -> dict[TrackedMove, int]:
    """The units to take off each order, so that no place is below zero, as far as orders can.

    Today's orders are cut first, then missing ones, and then the newest. Among those, confirmed
    orders go last. Orders that rank alike are cut in proportion.
    """

    def rank(move: TrackedMove) -> tuple[bool, bool, int, bool]:
        age = (today - move.shipment.leaves).days
        answered = move.order is not None and move.order.status != "assumed"
        return age > 0, not move.units[Stage.MISSING], age, answered

    cuts: dict[TrackedMove, int] = {}
    for place, lacking in overdrawn.items():
        open_orders = [move for move in moves if move.source == place and _unproved(move)]
        for _, alike in groupby(sorted(open_orders, key=rank), key=rank):
            units = {move: _unproved(move) for move in alike}
            cut = min(lacking, sum(units.values()))
            cuts |= _largest_remainder(cut, units)
            lacking -= cut
    return cuts


def _unproved(move: TrackedMove) -> int:
    """The order's units that may never have left. A later count of the source has had its say."""
    if move.order is None or move.known_to_have_left or move.source_counted:
        return 0
    return move.shipped - move.units[Stage.SEEN]


def _largest_remainder(total: int, weights: Mapping[TrackedMove, int]) -> dict[TrackedMove, int]:
    """Share whole units in proportion to the weights."""
    whole = sum(weights.values())
    shares = {move: total * weight // whole for move, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda move: -(total * weights[move] % whole))
    for move in by_remainder[: total - sum(shares.values())]:
        shares[move] += 1
    return shares
