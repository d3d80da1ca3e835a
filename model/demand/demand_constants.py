"""The constants of the forecast from reported need. docs/forecast.md has their equations.

Only the regression's coefficients were fitted, and they are in fitted_coefficients.py. Unless a
class says otherwise, its constants were set by hand, with the seven counted waves and spring 2020
in view (docs/replay.md).
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CleaningConstants:
    """Which reports are believed, and the Kalman filter that judges them."""

    offset: float = 10.0  # added before taking logs, so that 0 to 2 patients is no explosion
    small_count: float = 50.0  # below about this many patients, chance dominates the noise
    max_report_age: int = 7  # days, after which an outside forecast replaces a region's reports

    # A day repeats the last if this share of all patients is in regions with an unchanged figure.
    repeated_share: float = 0.9
    longest_repeat: int = 3  # a figure that is repeated more often than this is believed

    # An outlier is off by more than this ratio, and by more than this many standard deviations.
    outlier_ratio: float = 1.5
    outlier_sigmas: float = 4.0

    damping: float = 0.93  # the share of a day's growth that carries into the next
    first_growth_sd: float = 0.06
    # Standard deviations of the noise in a report, in the level and in growth. The filter runs with
    # `usual_noise` and with every combination of the three lists, and the likeliest wins.
    usual_noise: tuple[float, float, float] = (0.03, 0.02, 0.02)
    report_noises: tuple[float, ...] = (0.005, 0.03, 0.06, 0.12, 0.24)
    level_noises: tuple[float, ...] = (0.005, 0.02, 0.05, 0.1)
    growth_noises: tuple[float, ...] = (0.01, 0.02)
    unusual_noise_penalty: float = 3.0  # on the deviance of all but `usual_noise`


@dataclass(frozen=True)
class CensoringConstants:
    """How much need a full region may hide. The cap was tuned on the counted waves and made-up
    waves of small regions, in an agency's week, and on spring 2020 with --no-waiting."""

    # For each day since it was last seen not to be full, need may exceed its patients by another
    #     patients * (daily_share + surge_share * rise^3) + daily_root * sqrt(patients)
    # where rise is a week's log growth. Its cube is next to nothing until need doubles in a week
    # or two. Small regions stray further, by chance.
    daily_share: float = 0.006
    surge_share: float = 0.3
    daily_root: float = 0.05
    most_days: int = 21  # also taken for a region that was always full

    damping: float = 0.9  # a further damping of growth that can no longer be seen
    # A first report that is censored starts the filter this much higher, and less certain.
    first_excess: float = 0.1
    first_variance: float = 0.01
    most_added_scale: float = 0.1  # that an estimate adds to the forecast's error, in logs


@dataclass(frozen=True)
class FeatureConstants:
    """The regression's features. After changing one, run `python -m benchmarks.fit` again."""

    offset: float = 5.0  # the regression is on log(need + offset)
    fastest_growth: float = 0.3  # larger daily rates are squashed towards this
    surge_growth: float = 0.15  # the scale of national growth in the `rising` feature
    largest_step: float = 0.3  # a day's change is clipped to this in averages
    jump_sigmas: float = 3.0  # a step beyond this many usual ones moves the level, but is no trend
    least_national_jump: float = 0.1
    roughness_days: int = 14
    # Chance alone gives a roughness of sqrt(count_variance / patients + floor ** 2).
    count_variance: float = 0.25
    regional_floor: float = 0.02
    national_floor: float = 0.01
    steady_roughness: float = 0.03  # at which a region's own growth is half trusted
    rounding_roughness: float = 0.15  # 1 / sqrt(patients) at which smoothness is half trusted
    smooth_correlation: float = 0.4  # of second differences, at which a series counts as smooth


@dataclass(frozen=True)
class DistributionConstants:
    """The errors around the regression, and the scenarios and joint paths drawn from them."""

    degrees_of_freedom: int = 5  # of Student's t. After changing it, fit again.
    # On a log scale, heavy tails would swamp every mean. So they are cut in three ways.
    widest_scale: float = 1.0
    last_normal_score: float = 3.1  # one chance in 1,000
    widest_log_error: float = 2.3  # ten times above or below the median

    common_share: float = 0.4  # of the variance, that all regions have in common
    persistence: float = 0.6  # errors at leads a < b correlate as (a / b) to this power
    strata_power: float = 1.5  # how much the scenarios' strata narrow towards the top

    # For speed, there are as many paths as fit in this many path-region-days, within limits.
    path_cells: int = 3_000_000
    fewest_paths: int = 40
    most_paths: int = 200


@dataclass(frozen=True)
class CombinationConstants:
    """How an outside forecast earns its weight against ventplan's own."""

    prior_weights: tuple[float, ...] = (0.3, 0.5, 0.7)  # by band of leads
    weight_without_history: float = 0.9  # on the first day of reports
    prior_strength: float = 2.0  # in days of evidence from one region
    carried_share: float = 0.5  # of a band's move from its prior, that passes to the next band
    half_life_days: float = 7.0  # of a past plan's evidence
    outlier_sigmas: float = 3.0  # no figure counts as lying further out than this
    least_variance: float = 0.1  # of the combination, as a share of our own forecast's

    # Planners are warned of a forecast that, over this many plans, missed need by more than this
    # share, and by more than this multiple of our own miss.
    far_off_days: int = 3
    far_off_share: float = 0.25
    far_off_multiple: float = 2.0

    # A forecast starts with no weight if its total for today is this many times the reported one,
    # or that part of it, and off by this many patients. It is cumulative if it never falls, and
    # rises in its first day by this share of today's need.
    far_ratio: float = 3.0
    far_patients: int = 20
    cumulative_share: float = 0.5


CLEANING = CleaningConstants()
CENSORING = CensoringConstants()
FEATURES = FeatureConstants()
DISTRIBUTION = DistributionConstants()
COMBINATION = CombinationConstants()
