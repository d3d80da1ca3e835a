"""A region's reports of need, and what they show of the units that it can use.

Runs store reports, so a new field needs a default.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class ReportConstants:
    """How a count of units in use is read. These were set by hand."""

    # A region is full from this share of its usable units, since the very last one is seldom used.
    full_share: float = 0.97
    # A report above this share of them, plus these patients, was evidently not limited by them.
    over_full_share: float = 1.1
    over_full_patients: int = 2
    # Up to this multiple of its units in use is believed, since its count of units can be stale.
    believed_multiple: int = 2
    # Two counts of units in use agree if the larger is within this ratio, plus these patients.
    jump_ratio: float = 1.5
    jump_patients: int = 10


REPORTS = ReportConstants()


@dataclass(frozen=True)
class NeedReport:
    """A region's need on one day: its patients on a unit, plus those who wait for one."""

    date: date
    need: int
    on_site: int | None  # that morning. Older runs lack it if both figures were counted.
    other_use: int | None
    only_waiting: bool = False  # `in_use` was not given, so need is this plus every usable unit
    by_evening: int | None = None  # `on_site` with that day's arrivals
    waiting: int | None = None  # the part of need that had no unit, if that was counted
    staffed: int | None = None  # as counted by then
    confirmed: bool = False  # a person vouched for it

    @property
    def in_use(self) -> int:
        return self.need - (self.waiting or 0)

    def usable(self, reserved: int) -> int:
        """Its units by that evening, less `other_use` or else the `reserved` ones."""
        return max(
            (self.by_evening or 0) - (reserved if self.other_use is None else self.other_use), 0
        )

    def may_be_full(self, on_site: int, reserved: int) -> bool:
        """Whether the region's units may have limited a report that does not count the waiting.

        One well above the usable units was not limited by them, unless it took every unit on site.
        """
        usable_by_evening = (self.by_evening or on_site) - reserved
        highest = REPORTS.over_full_share * usable_by_evening + REPORTS.over_full_patients
        at_the_ceiling = REPORTS.full_share * (on_site - reserved) <= self.need <= highest
        return at_the_ceiling or self.need >= REPORTS.full_share * on_site

    def waits_for_units(self, usual_staffed: float) -> bool:
        """Whether patients were waiting, and not for want of staff."""
        staffed = usual_staffed if self.staffed is None else self.staffed
        return bool(self.waiting) and self.in_use < REPORTS.full_share * staffed


def is_corroborated(reports: Sequence[NeedReport], n: int) -> bool:
    """Whether the n-th report's units in use are believed, and not taken for a slip of the finger.

    They are if a person vouched for them, a report next to it agrees, or there is no other report.
    """
    report, beside = reports[n], [*reports[max(n - 1, 0) : n], *reports[n + 1 : n + 2]]
    pairs = (sorted((report.in_use, other.in_use)) for other in beside)
    agrees = any(high <= REPORTS.jump_ratio * low + REPORTS.jump_patients for low, high in pairs)
    return agrees or report.confirmed or not beside
