"""All that a day's report says. Runs store it, so a new field needs a default."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

from model.demand.forecast_combination import OutsideRecord
from model.demand.scoring import CoverageScore
from model.display.outlook import Outlook
from model.ledger.open_questions import OpenQuestions
from model.ledger.orders import Order
from model.ledger.position import Position
from model.ledger.records import Shipment
from model.ledger.requests import WeighedRequest
from model.notice import Notice

BELOW_ZERO = "BOOKS BELOW ZERO"  # the headline of the alert that a report opens with
_FOR_THE_OPERATOR = Notice(
    "Something in today's input or set-up needs the operator's attention, and could bear on these "
    "orders. The operator's notice and the console say what."
)
_BELOW_ZERO_FOR_FOLLOWERS = (
    "These orders take units that are not there: {}. Do not act on them until a planner has."
)


@dataclass(frozen=True)
class InputSource:
    """A file that the run used."""

    feed: str
    name: str
    issued: date | None
    first_seen: date
    age: int  # in days, at the plan date


@dataclass(frozen=True)
class PreviousPlan:
    """What the plan before this one said. The maps leave out the regions that it did not have."""

    date: date
    new_forecast: bool
    changed_settings: tuple[str, ...]
    days_without_plan: int
    shared_days: int = 0  # of its 7-day outlook that are still ahead
    outlook: dict[str, float] = field(default_factory=dict)  # its shortage over those days
    need: dict[str, float] = field(default_factory=dict)  # that it expected for this plan's date
    # The regions whose newest report it did not have. Runs of the first format do not say.
    reported: tuple[str, ...] | None = None


@dataclass(frozen=True)
class ForecastBasis:
    """What a forecast from reported need was based on."""

    days: int  # of reports
    weights: tuple[float, ...]  # of the outside forecast, by band of leads; none without one
    record: OutsideRecord


@dataclass(frozen=True)
class Briefing:
    outlook: Outlook
    position: Position  # of every region, those without a forecast included
    resource: str
    label: str | None
    notices: tuple[Notice, ...]
    rules: tuple[str, ...]  # the policy, in sentences
    sources: tuple[InputSource, ...]
    tracked: tuple[str, ...]  # the regions whose scenarios start from reported need
    scores: tuple[CoverageScore, ...]
    earlier: PreviousPlan | None
    version: str
    opens_books: bool = False  # no plan came before it, which a lost database also causes
    following: tuple[str, ...] = ()  # the regions that it was narrowed to
    decided: tuple[Notice, ...] = ()  # the holds and other decisions that the plan works around
    answered: tuple[Order, ...] = ()  # its orders as the ledger has them now; empty as it is stored
    basis: ForecastBasis | None = None
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)  # latitude, longitude
    has_stockpile: bool = True
    lent_outside: tuple[Shipment, ...] = ()  # once narrowed: loans on their way to other regions
    earlier_orders: tuple[Order, ...] = ()  # the day's other orders, which stand beside its own
    questions: OpenQuestions = field(default_factory=OpenQuestions)
    requests: tuple[WeighedRequest, ...] = ()  # the open ones

    @property
    def record(self) -> OutsideRecord:
        return self.basis.record if self.basis else OutsideRecord()

    @property
    def alerts(self) -> dict[str, str]:
        """Each alert's few words for the subject, with its sentence for the top of the report."""
        alerts = (notice for notice in self.notices if notice.severity == "alert")
        first = sorted(alerts, key=lambda alert: alert.headline != BELOW_ZERO)
        return {alert.headline: alert.worded() for alert in first}

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.severity == "warning"]

    @property
    def major_warnings(self) -> list[Notice]:
        return [notice for notice in self.warnings if not notice.minor]

    @property
    def doubts(self) -> list[Notice]:
        return [notice for notice in self.warnings if notice.is_doubt]

    @property
    def minor_warnings(self) -> list[Notice]:
        return [notice for notice in self.warnings if notice.minor]

    @property
    def assumptions(self) -> list[str]:
        return [notice.text for notice in self.notices if notice.is_assumption]

    @property
    def has_lanes(self) -> bool:
        return bool(self.position.lanes) or not self.has_stockpile

    @property
    def under_way(self) -> list[Shipment]:
        """The shipments of earlier orders that have not arrived, the soonest first."""
        position, following = self.position, self.following
        arriving = (s for place in (*position.regions, position.stockpile) for s in place.arriving)
        found = [
            shipment
            for shipment in arriving
            if shipment.kind != "delivery"
            and (not following or {shipment.source, shipment.target} & set(following))
        ]
        return sorted([*found, *self.lent_outside], key=lambda s: (s.arrives, -s.units))

    @property
    def revised(self) -> bool:
        return self.earlier is not None and self.earlier.date == self.outlook.start

    def for_planners(self) -> Self:
        """The briefing without the operator's warnings, which name files and settings."""
        theirs = [n for n in self.warnings if n.audience == "operator"]
        kept = [notice for notice in self.notices if notice not in theirs]
        return replace(self, notices=(*kept, _FOR_THE_OPERATOR) if theirs else tuple(kept))

    def only(self, names: Collection[str]) -> Self:
        """The briefing about these regions alone. At least one of them must be in the plan."""
        whole = self.position
        others = (s for r in whole.regions if r.name not in names for s in r.arriving)
        return replace(
            self,
            outlook=self.outlook.only(tuple(r for r in self.outlook.regions if r.name in names)),
            position=replace(
                whole,
                regions=tuple(r for r in whole.regions if r.name in names),
                lanes=tuple(n for n in whole.lanes if n.source in names or n.target in names),
                loans_today=tuple(
                    s for s in whole.loans_today if s.source in names or s.target in names
                ),
                debts=tuple(d for d in whole.debts if d.holder in names or d.owner in names),
            ),
            lent_outside=tuple(shipment for shipment in others if shipment.source in names),
            notices=tuple(self._narrowed(self.notices, names)),
            decided=tuple(self._narrowed(self.decided, names)),
            tracked=tuple(name for name in self.tracked if name in names),
            scores=(),
            earlier_orders=tuple(o for o in self.earlier_orders if set(o.regions) & set(names)),
            questions=self.questions.only(names),
            requests=(),
            following=tuple(sorted(names)),
        )

    def _narrowed(self, notices: Iterable[Notice], names: Collection[str]) -> Iterator[Notice]:
        withheld, every = 0, self.position.names
        for notice in notices:
            if notice.regions:
                if own := tuple(item for item in notice.regions if item[0] in names):
                    below_zero = notice.headline == BELOW_ZERO  # its text names other places
                    text = _BELOW_ZERO_FOR_FOLLOWERS if below_zero else notice.text
                    yield replace(notice, text=text, regions=own)
            elif _named(notice.text, [*every, self.position.stockpile.name]) <= set(names):
                yield notice
            elif notice.severity == "warning":
                withheld += 1
        if withheld:
            text = f"The full report has {withheld} more, which are not about your regions."
            yield Notice(text, minor=True)


def _named(text: str, names: Iterable[str]) -> set[str]:
    """The names in the text. The longest go first, so that West Virginia is not also Virginia."""
    found = set()
    for name in sorted((name for name in names if name in text), key=len, reverse=True):
        text, times = re.subn(rf"(?<!\w){re.escape(name)}(?!\w)", " ", text)
        found |= {name} if times else set()
    return found
