"""The constants in the objective of a rolling plan. docs/model.md has their equations.

"Tuned" and "set by hand" refer to the replays of docs/replay.md.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ObjectiveWeights:
    """The weights of later days and of moves, and the shape of the terminal cost."""

    # Tuned on the seven counted waves, leaving one country out at a time.
    commitment_share: float = 0.3  # of the days of use that a unit loses by leaving the stockpile
    commitment_share_with_recall_above: float = 0.1  # where it is less stuck, in an agency's week

    # Tuned on two of the German and Italian waves. With no stockpile a unit may have several lanes
    # to travel in turn, and only the later days can set it moving in time.
    later_weight_without_stockpile: float = 0.3

    # The rest were set by hand, with the seven waves and spring 2020 in view.
    later_weight: float = 0.01  # of the days that tomorrow's order can still reach
    move_share: float = 0.4  # of `move_cost`, since the terminal cost also deters moves
    foresight: float = 0.5  # the share of a path's distance from the mean that waiting reveals
    # A unit's terminal cost bends above `bend_above`, and tends to `highest_cost`. So a unit is
    # held back from a patient who will surely wait only if it would lose over a week of use.
    bend_above: float = 0.5
    highest_cost: float = 1.5
    bend_halfway: float = 2.0  # the excess over `bend_above` that goes half of the way
    steps_below: int = 4  # of the cost curve, below the stock that a region has with no order
    steps_above: int = 12


@dataclass(frozen=True)
class TruckloadConstants:
    """When a small order is worth a truck. Both were reasoned, not tuned."""

    likely: float = 0.5  # a patient who waits with this chance gets a truck, however empty
    fill_reward: float = 1.25  # in move costs, for a unit that fills a truck: just over its cost


@dataclass(frozen=True)
class ReturnConstants:
    """What brings a lender's units home. All were reasoned, not tuned."""

    homeward_reward: float = 1.25  # in move costs, for each move home: just over its cost
    least_reward: float = 1e-3  # where moves are free
    # The extra cost of a patient whom the lender's own unit would serve. It is above the highest
    # terminal cost, so that patient outranks a longer use of the unit elsewhere.
    first_call: float = 2.0
    # A week is quiet if no region expects this many patients short on any of these days.
    quiet_shortage: float = 0.5
    quiet_days: int = 7


@dataclass(frozen=True)
class StandDownConstants:
    """What calls borrowed units home by a date. All were reasoned, not tuned."""

    # A region may keep borrowed units up to this quantile of its highest need in these days.
    margin_quantile: float = 0.9
    days_ahead: int = 7
    # From this long before the longest trip home must start, only expected patients keep a unit.
    last_call_days: int = 7
    homeward_reward: float = 0.5  # so a patient who is more likely than not to wait comes first


@dataclass(frozen=True)
class DepotConstants:
    """How a plan chooses among depots."""

    day_cost: float = 0.01  # of a unit, for each day that its depot is farther than the nearest
    tie_cost: float = 1e-5  # for each depot that is as many days away, but fewer km
    split_cost: float = 0.1  # that a second depot's truck to one region must save
    lack_quantile: float = 0.9  # of the need that nearer depots must cover, or farther ones ship


DEPOTS = DepotConstants()
TRUCKLOADS = TruckloadConstants()
RETURNS = ReturnConstants()
STAND_DOWN = StandDownConstants()
