"""Get a file worth trusting from a feed: its source, then its fallbacks, then the last good one."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from email.utils import parsedate_to_datetime
from typing import Generic, Protocol, TypeVar

from daemon.settings.schema import Settings
from daemon.store.store import Store
from daemon.store.tables import Input
from ingest import gates
from ingest.document import Document
from ingest.findings import Findings
from ingest.forecast.reader import ForecastFile, ForecastReading
from ingest.grid import Scope
from ingest.inventory import Inventory, read_inventory
from ingest.options import Feed
from ingest.sources import fetch
from model.errors import Failure, InputError
from model.position import Position

log = logging.getLogger(__name__)
_DAYS_DATED_AHEAD = 7  # hubs date a release by the end of its week


class Reading(Protocol):
    @property
    def findings(self) -> Findings: ...
    @property
    def issued(self) -> date | None: ...


R = TypeVar("R", bound=Reading)


@dataclass(frozen=True)
class Fed(Generic[R]):
    reading: R | None  # None if the feed failed, and what it last said is in the books already
    used: Input
    failure: Exception | None  # why the last good file stands in, if it does


@dataclass
class Feeds:
    """The feeds of one plan date, and all that they had to say."""

    settings: Settings
    store: Store
    today: date
    inputs: list[tuple[Input, Document | None]] = field(default_factory=list)  # None: held already
    warnings: list[str] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)  # the warnings that an operator must act on

    def trouble(self, text: str) -> None:
        self.warnings.append(text)
        self.troubles.append(text)

    def inventory(self, expected: Position | None) -> Fed[Inventory]:
        return self.load(
            self.settings.inventory, lambda document: self.read_inventory(document, expected)
        )

    def read_inventory(self, document: Document, expected: Position | None) -> Inventory:
        settings, known = self.settings, expected.names if expected else ()
        inventory = read_inventory(
            document,
            settings.inventory,
            settings.aliases,
            self.today,
            known,
            settings.forecast.resource,
        )
        held = self.store.inputs.last_used("inventory", self.today)
        inventory.findings.faults += gates.not_older(
            document.name, inventory.issued, held.issued if held else None
        )
        inventory.findings.faults += gates.plausible_counts(document.name, inventory, expected)
        return inventory

    def forecast(self, regions: tuple[str, ...]) -> Fed[ForecastReading]:
        fed = self.load(
            self.settings.forecast, lambda document: self.read_forecast(document, regions)
        )
        if fed.failure is None:
            return fed
        try:
            reading = self._select(self.store.inputs.document(fed.used), regions)
            if reading.findings.faults and not self.store.inputs.is_accepted(
                "forecast", fed.used.digest
            ):
                raise InputError("\n".join(reading.findings.faults))
        except InputError as error:
            raise type(fed.failure)(
                f"{fed.failure}\nThe last good forecast cannot stand in. {error}"
            ) from None
        self.warnings += [*reading.findings.warnings, *reading.findings.faults]
        return replace(fed, reading=reading)

    def read_forecast(self, document: Document, regions: tuple[str, ...]) -> ForecastReading:
        reading = self._select(document, regions)
        if reading.issued and (reading.issued - self.today).days > _DAYS_DATED_AHEAD:
            reading.findings.warnings.append(
                f"{document.name}: is dated {reading.issued}, well after the plan date. Check it."
            )
        held = self.store.inputs.last_used("forecast", self.today)
        if held is None:
            return _dated_by_server(reading, document, self.today)
        faults = gates.not_older(document.name, reading.issued, held.as_of)
        seen = self.store.inputs.last_used("forecast", self.today, document.digest)
        if seen and seen.first_seen < held.first_seen:
            faults = faults or [
                f"{document.name}: is the release first seen on {seen.first_seen}, older than the "
                "one held."
            ]
        if (
            not seen
            and (modified := _modified(document.last_modified))
            and document.url_key == held.url_key
        ):
            before = _modified(held.last_modified)
            faults = faults or gates.not_older(
                document.name, modified.date(), before and before.date()
            )
        reading.findings.faults += faults
        return _dated_by_server(reading, document, self.today)

    def _select(self, document: Document, regions: tuple[str, ...]) -> ForecastReading:
        settings = self.settings
        # A region that no earlier plan had a forecast for is not this release's fault.
        last = self.store.runs.latest("planned")
        new = frozenset(regions).difference(
            self.store.runs.briefing(last).outlook.by_name if last else regions
        )
        scope = Scope(regions, self.today, settings.scenarios.horizon_days, new)
        reading = ForecastFile(document, settings.forecast, settings.aliases).select(scope)
        days = reading.forecast.days
        if days < settings.scenarios.horizon_days and days <= settings.policy.outbound_days:
            raise InputError(
                f"{document.name}: ends on {reading.forecast.dates[-1]}, before anything sent on "
                f"{self.today} could arrive. Use a newer release."
            )
        return reading

    def load(self, feed: Feed, read: Callable[[Document], R]) -> Fed[R]:
        assert feed.source is not None
        failures: list[Exception] = []
        for source in (feed.source, *feed.fallbacks):
            try:
                document = fetch(source, feed, self.today, self.store.inputs.cached)
                reading = read(document)
                used = self._admit(feed.section, document, reading, fallback=bool(failures))
            except (Failure, InputError) as failure:
                failures.append(failure)
                continue
            for passed_over in failures:
                self.trouble(f"A fallback {feed.section} source is in use. {passed_over}")
            return Fed(reading, used, None)

        kind = InputError if isinstance(failures[0], InputError) else Failure
        all_failed = kind("\n".join(map(str, failures)))
        held = self.store.inputs.last_used(feed.section, self.today)
        if held is None:
            raise all_failed
        self.trouble(f"Today's {feed.section} could not be used. {all_failed}")
        again = Input(**held.model_dump(exclude={"id", "run_id"}))
        self.inputs.append((again, None))
        return Fed(None, again, all_failed)

    def _admit(self, feed: str, document: Document, reading: Reading, fallback: bool) -> Input:
        """Record the file. Raise if it is quarantined."""
        findings = reading.findings
        for note in findings.notes:
            log.info(note)
        seen = self.store.inputs.last_used(feed, self.today, document.digest)
        held = self.store.inputs.last_used(feed, self.today)
        if seen and held and held.digest != seen.digest:
            # A source may come back to earlier counts, but a fallback that does was left behind.
            if fallback and not findings.faults:
                findings.faults.append(
                    f"{document.name}: is the file first seen on {seen.first_seen}, older than the "
                    "one held."
                )
            # A forecast stays as old as it is. Counts that come back to earlier ones are news.
            if feed != "forecast":
                seen = None
        accepted = bool(findings.faults) and self.store.inputs.is_accepted(feed, document.digest)
        row = Input(
            feed=feed,
            digest=document.digest,
            name=document.name,
            used=accepted or not findings.faults,
            issued=reading.issued,
            first_seen=seen.first_seen if seen else self.today,
            faults=findings.faults,
            accepted=accepted,
            url_key=document.url_key,
            etag=document.etag,
            last_modified=document.last_modified,
        )
        self.inputs.append((row, document))
        if not row.used:
            advice = (
                "The file is quarantined. To use it as it is: ventplan quarantine accept "
                f"{document.digest[:8]}"
            )
            raise InputError("\n".join([*findings.faults, advice]))
        self.warnings += findings.warnings
        self.warnings += [
            f"Accepted by an operator in spite of this: {fault}" for fault in findings.faults
        ]
        return row


def _modified(header: str | None) -> datetime | None:
    try:
        return parsedate_to_datetime(header) if header else None
    except ValueError:
        return None


def _dated_by_server(reading: ForecastReading, document: Document, today: date) -> ForecastReading:
    modified = _modified(document.last_modified)
    if reading.issued is None and modified and modified.date() <= today:
        return replace(reading, issued=modified.date())
    return reading


def require_sources(settings: Settings, *feeds: str) -> None:
    missing = [feed for feed in feeds if not getattr(settings, feed).source]
    if missing:
        raise InputError(
            "\n".join(
                f"No {feed} is set. Give --{feed} SRC, or set {feed}.source in the settings."
                for feed in missing
            )
        )


def read_trusted(feed: Feed, today: date, read: Callable[[Document], R]) -> R:
    """Read a feed's source with no store behind it: any fault is an error."""
    assert feed.source is not None
    return trusted(read(fetch(feed.source, feed, today)))


def trusted(reading: R) -> R:
    if reading.findings.faults:
        raise InputError("\n".join(reading.findings.faults))
    return reading
