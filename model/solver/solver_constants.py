"""Which method solves which problem, and how much effort each may spend.

All were tuned for speed on the cases of `benchmarks/speed.py`. They can change which near-optimal
plan is found, but never make its bound untrue. Effort is counted in nodes, rounds and flows, not in
seconds, so that a plan repeats exactly on any machine.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RouteLimits:
    """Sizes are in region-days."""

    # Without lanes, column generation is quicker above this size. A rolling plan's prices converge
    # slowly and its flow is easy, so its limit is higher. So is that with several depots.
    flow_size: int = 2000
    rolling_flow_size: int = 12_000
    # Up to this size, a gap that remains goes to the mixed-integer program, for this many nodes.
    milp_size: int = 250
    milp_nodes: int = 2000
    # With lanes, that can take a minute, so above this size it is not spent on a `branching_gap`.
    exact_size_with_lanes: int = 80
    settling_rounds: int = 6  # after which a region that breaks `settle_days` gives nothing at all
    # With several depots: the gap that is enough, as a multiple of `solver.gap`; the share of it
    # that is aimed at before repairs; and the most regions whose orders are tried on one truck.
    gap_with_depots: float = 10
    share_before_repair: float = 0.8
    most_splits: int = 12


@dataclass(frozen=True)
class SlopeScalingStart:
    passing: float  # the first guess at the units that pass, as a multiple of the root's most
    tolls_per_round: int
    new_weight: float  # of the charges at a round's prices, against those before


@dataclass(frozen=True)
class FlowLimits:
    branching_gap: float = 1e-3  # no branching is spent on a smaller gap
    refinements: int = 3  # solves of the root, each with the cost curves exact near the last
    least_improvement: float = 2e-5  # the relative gain that keeps a local search going
    # With lanes or depots, and more arcs than these, a flow and the root start from the last flow.
    warm_start_size: int = 5000
    warm_root_size: int = 60_000
    # Slope scaling rounds its flow this many times. It ends in a local optimum, so it is restarted
    # in the other ways while the gap is above `restart_gap`.
    toll_rounds: int = 4
    first_start: SlopeScalingStart = SlopeScalingStart(2, 4, 0.5)
    restarts: tuple[SlopeScalingStart, ...] = (
        SlopeScalingStart(0.5, 4, 0.5),
        SlopeScalingStart(2, 2, 0.9),
    )
    restart_gap: float = 1e-2
    # The search: a region's levels of stock; and the step to each target, as a share of the gap
    # that is left, but at least the other share of the objective.
    levels: int = 128
    target_step: float = 0.15
    least_step: float = 5e-4
    # It may solve this many flows. One with more arcs counts for more, to this power.
    effort: int = 140
    arcs_per_effort: int = 30_000
    effort_power: float = 1.15
    # Above this many lane-days, lanes are sifted. Each round adds this many at each end of each
    # region, if they would save anything a unit, to so many digits.
    sifting_size: int = 150_000
    lanes_at_once: int = 8
    gain_digits: int = 6


@dataclass(frozen=True)
class ColumnGenerationLimits:
    rounds: int = 400
    smoothing: float = 0.7  # the weight of the best prices so far, against the master's duals
    groups: int = 200  # with more regions, they share columns, or the master would be the slow part
    # With that many, the first prices are those of a flow on a sample, times each of these.
    sampled_regions: int = 60
    first_prices: tuple[float, ...] = (0.85, 1.15, 1.0)
    # A coarse grid of stock levels finds the prices to within this gap, and a fine one proves them.
    coarse_levels: int = 32
    coarse_gap: float = 1e-3
    fine_levels: int = 2048
    # At first all regions share `fine_states` levels. They cover the stock that each would take at
    # this share of the best prices, times `reach`, plus `margin` units.
    fine_states: int = 750_000
    low_prices: float = 0.8
    reach: float = 1.1
    margin: int = 8
    # The shares of the gap and of the time that pricing may use. The rest is left for rounding.
    first_gap_share: float = 0.4
    second_gap_share: float = 0.1
    time_share: float = 0.7
    early_rounding_size: int = 15_000  # region-days up to which the coarse solution is rounded
    # With several depots the master is the slow part, so it starts from a larger sample, leaves the
    # coarse grid sooner, and stops sooner, since rounding then gains more.
    sampled_with_depots: int = 500
    coarse_gap_with_depots: float = 2e-2
    first_gap_share_with_depots: float = 1.0
    recent_rounds: int = 2  # whose paths each region may choose from, before rounding
    # Their duals stay within this share of: the best price, plus the other share of the highest.
    box: float = 0.05
    box_floor: float = 0.005
    box_growth: float = 1.15  # in each round, so that at last the box does not bind


ROUTES = RouteLimits()
FLOW = FlowLimits()
COLUMN_GENERATION = ColumnGenerationLimits()
