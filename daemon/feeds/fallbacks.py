"""Get a file worth trusting from a feed: its source, then its fallbacks, then the last good one."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Generic, Protocol, TypeVar

from daemon.store.inputs import InputFile, Inputs
from daemon.store.tables import Input
from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.fetch.sources import fetch
from ingest.findings import Findings
from model.errors import Failure, InputError
from model.notice import Notice

log = logging.getLogger(__name__)


class Reading(Protocol):
    @property
    def findings(self) -> Findings: ...
    @property
    def issued(self) -> date | None: ...


R = TypeVar("R", bound=Reading)


@dataclass(frozen=True)
class FeedResult(Generic[R]):
    """What came of one feed. With no values, it was not asked."""

    reading: R | None = None  # None if the feed failed; what it last said is in the books already
    used: Input | None = None  # today's file, or the last good one; None if there is neither
    failure: InputError | Failure | None = None  # why today's file is not used
    files: Sequence[InputFile] = ()  # all that the run keeps, the quarantined ones included
    notices: Sequence[Notice] = ()

    @property
    def lost(self) -> bool:
        """Whether it failed with nothing to stand in."""
        return self.failure is not None and self.used is None

    def first_seen_before(self, day: date) -> bool:
        return self.used is not None and self.used.first_seen < day


def load_feed(
    feed: Feed, inputs: Inputs, today: date, read: Callable[[Document], R]
) -> FeedResult[R]:
    """A feed that fails is an answer too: `failure` says why."""
    assert feed.source is not None
    failures: list[InputError | Failure] = []
    files: list[InputFile] = []
    for source in (feed.source, *feed.fallbacks):
        try:
            document = fetch(source, feed, today, inputs.cached, live=True)
            reading = read(document)
            row = _judged(feed.section, document, reading, inputs, today, bool(failures))
        except (Failure, InputError) as failure:
            failures.append(failure)
            continue
        files.append((row, document))
        if row.used:
            fallback = f"A fallback {feed.section} source is in use."
            passed_over = [_trouble(f"{fallback} {failure}") for failure in failures]
            return FeedResult(
                reading, row, None, files, [*_as_used(reading.findings), *passed_over]
            )
        failures.append(_quarantined(row))

    kind = InputError if isinstance(failures[0], InputError) else Failure
    all_failed = kind("\n".join(map(str, failures)))
    held = inputs.last_used(feed.section, today)
    if held is None:
        return FeedResult(failure=all_failed, files=files)
    again = Input(**held.model_dump(exclude={"id", "run_id"}))
    return FeedResult(
        None, again, all_failed, [*files, (again, None)], [unusable(feed, all_failed)]
    )


def load_optional_feed(
    feed: Feed, inputs: Inputs, today: date, read: Callable[[Document], R]
) -> FeedResult[R]:
    """A feed that need not be set. Its failure stops no plan, so it is always a trouble."""
    if not feed.source:
        return FeedResult()
    fed = load_feed(feed, inputs, today, read)
    return replace(fed, notices=[unusable(feed, fed.failure)]) if fed.failure else fed


def unusable(feed: Feed, failure: Exception) -> Notice:
    return _trouble(f"Today's {feed.section} could not be used. {failure}")


def _trouble(text: str) -> Notice:
    return Notice(text, audience="operator")


def _judged(
    feed: str, document: Document, reading: Reading, inputs: Inputs, today: date, is_fallback: bool
) -> Input:
    """The file's record, which says whether it may be used."""
    findings = reading.findings
    for note in findings.notes:
        log.info(note)
    seen = inputs.last_used(feed, today, document.digest)
    held = inputs.last_used(feed, today)
    if seen and held and held.digest != seen.digest:
        # A source may come back to earlier counts, but a fallback that does was left behind.
        if is_fallback and not findings.faults:
            findings.fault(
                f"{document.name}: is the file first seen on {seen.first_seen}, older than the "
                "one held."
            )
        # A forecast stays as old as it is. Counts that come back to earlier ones are news.
        if feed != "forecast":
            seen = None
    waived = bool(findings.faults) and inputs.is_accepted(feed, document.digest)
    return Input(
        feed=feed,
        digest=document.digest,
        name=document.name,
        used=waived or not findings.faults,
        issued=reading.issued,
        first_seen=seen.first_seen if seen else today,
        faults=findings.faults,
        accepted=waived,
        url_key=document.url_key,
        etag=document.etag,
        last_modified=document.last_modified,
    )


def _quarantined(row: Input) -> InputError:
    advice = (
        f"The file is quarantined. To use it as it is: ventplan quarantine accept {row.digest[:8]}"
    )
    return InputError("\n".join([*row.faults, advice]))


def _as_used(findings: Findings) -> Iterator[Notice]:
    """The notices of a file that is used. Its faults have become warnings."""
    yield from (notice for notice in findings.notices if notice.severity != "fault")
    yield from map(accepted, findings.faults)


def accepted(fault: str) -> Notice:
    text = f"Accepted by an operator in spite of this: {fault}"
    return Notice(text, audience="operator", topics=(fault,))
