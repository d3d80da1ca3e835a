"""All that a day's report says. Runs store it, so a new field needs a default."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from model.demand.forecast_combination import OutsideRecord
from model.demand.scoring import CoverageScore
from model.display.early_warning import EarlyWarning
from model.display.outlook import Outlook, RegionalOutlook
from model.display.units_out import UnitsOut, units_out
from model.ledger.open_questions import OpenQuestions
from model.ledger.orders import Order
from model.ledger.places import ONE_DEPOT, as_party
from model.ledger.position import Position, RegionalPosition
from model.ledger.records import Shipment
from model.ledger.requests import WeighedRequest
from model.notice import Notice
from model.notice_kinds import Kind

NeedSource = Literal["reports", "outside forecast", "both"]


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
    reported: tuple[str, ...] = ()  # the regions whose newest report it did not have
    # What else it did not know. If it is of the same date, that is why it was revised.
    news: tuple[Notice, ...] | None = None  # older runs do not say


@dataclass(frozen=True)
class ForecastBasis:
    """What a forecast from reported need was based on."""

    days: int  # of reports
    weights: tuple[float, ...]  # of the outside forecast, by band of leads; none without one
    record: OutsideRecord


@dataclass(frozen=True, kw_only=True)
class RegionalBriefing:
    """What a plan says of some regions. `region_view.py` makes the one that a region is shown."""

    outlook: RegionalOutlook
    position: RegionalPosition  # with the regions that have no forecast
    unit: str  # what one is called
    label: str | None = None
    has_stockpile: bool = True
    depots: tuple[str, ...] = ONE_DEPOT  # their names, which tell a send from a loan
    notices: tuple[Notice, ...] = ()
    decided: tuple[Notice, ...] = ()  # the holds and other decisions that the plan works around
    tracked: tuple[str, ...] = ()  # the regions whose scenarios start from reported need
    earlier: PreviousPlan | None = None
    answered: tuple[Order, ...] = ()  # its orders as the ledger has them now; empty as it is stored
    earlier_orders: tuple[Order, ...] = ()  # the day's other orders, which stand beside its own
    questions: OpenQuestions = field(default_factory=OpenQuestions)
    outbound: tuple[Shipment, ...] = ()  # under way to places that `position` does not have
    # In a stand-down, by region: the serial numbers of the borrowed units last sent there.
    serials: dict[str, list[str]] = field(default_factory=dict)

    @property
    def alerts(self) -> list[Notice]:
        alerts = (notice for notice in self.notices if notice.severity == "alert")
        return sorted(alerts, key=lambda alert: alert.kind is not Kind.BELOW_ZERO)

    @property
    def warnings(self) -> list[Notice]:
        """A wrong guess of the usable units comes first, since every figure rests on that."""
        warnings = (notice for notice in self.notices if notice.severity == "warning")
        return sorted(warnings, key=lambda warning: warning.kind is not Kind.GUESS_CONTRADICTED)

    @property
    def doubts(self) -> list[Notice]:
        return [notice for notice in self.warnings if notice.is_doubt]

    @property
    def has_lanes(self) -> bool:
        return bool(self.position.lanes) or not self.has_stockpile

    @property
    def under_way(self) -> list[Shipment]:
        """The shipments of earlier orders that have not arrived, the soonest first."""
        arriving = (s for place in self.position.places for s in place.arriving if s.is_order)
        return sorted([*arriving, *self.outbound], key=lambda s: (s.arrives, -s.units))

    @property
    def units_out(self) -> list[UnitsOut]:
        """The borrowed units that its own places have."""
        own = {as_party(place.name, self.depots) for place in self.position.places}
        return units_out((d for d in self.position.debts if d.holder in own), self.serials)

    @property
    def revised(self) -> bool:
        return self.earlier is not None and self.earlier.date == self.outlook.start


@dataclass(frozen=True, kw_only=True)
class Briefing(RegionalBriefing):
    """The whole report, for planners and operators."""

    outlook: Outlook
    position: Position
    rules: tuple[Notice, ...] = ()  # the policy
    sources: tuple[InputSource, ...] = ()
    scores: tuple[CoverageScore, ...] = ()
    version: str = ""
    opens_books: bool = False  # no plan came before it, which a lost database also causes
    basis: ForecastBasis | None = None
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)  # latitude, longitude
    requests: tuple[WeighedRequest, ...] = ()  # the open ones
    early_warning: EarlyWarning | None = None  # on a day with no plan, in place of the outlook

    @property
    def record(self) -> OutsideRecord:
        return self.basis.record if self.basis else OutsideRecord()

    @property
    def need_from(self) -> NeedSource:
        if not self.tracked:
            return "outside forecast"
        return "both" if any(one.feed == "forecast" for one in self.sources) else "reports"

    @property
    def assumptions(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_assumption]

    @property
    def planners_warnings(self) -> list[Notice]:
        """The operator's warnings name files and settings, so planners hear only that there are
        some, and only if those could make today's orders wrong."""
        own = [notice for notice in self.warnings if notice.audience == "planner"]
        bears_on_orders = any(n.audience == "operator" and not n.minor for n in self.warnings)
        return [*own, Notice(Kind.OPERATOR_TROUBLE)] if bears_on_orders else own
