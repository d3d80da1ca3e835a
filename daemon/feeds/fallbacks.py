"""Load a feed from its source, or else from its fallbacks, or else from the last good file."""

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
from model.notice_kinds import Kind

log = logging.getLogger(__name__)


class Reading(Protocol):
    @property
    def findings(self) -> Findings: ...
    @property
    def issued(self) -> date | None: ...


R = TypeVar("R", bound=Reading)


@dataclass(frozen=True)
class FeedResult(Generic[R]):
    """The result of loading one feed. It is empty if the feed is not set or was not tried."""

    reading: R | None = None  # None if the feed failed and the last good file was not read again
    used: Input | None = None  # today's file, or the last good one; None if there is neither
    failure: InputError | Failure | None = None  # why today's file is not used
    files: Sequence[InputFile] = ()  # all that the run keeps, the quarantined ones included
    notices: Sequence[Notice] = ()

    @property
    def lost(self) -> bool:
        """Whether the feed failed, and no earlier file can stand in for it."""
        return self.failure is not None and self.used is None

    def first_seen_before(self, day: date) -> bool:
        return self.used is not None and self.used.first_seen < day


def load_feed(
    feed: Feed, inputs: Inputs, today: date, read: Callable[[Document], R]
) -> FeedResult[R]:
    """Read the feed's first source whose file passes its checks.

    If none does, nothing is raised: the result has `failure`, and names the last good file if any.
    """
    assert feed.source is not None
    failures: list[InputError | Failure] = []
    files: list[InputFile] = []
    for source in (feed.source, *feed.fallbacks):
        try:
            document = fetch(source, feed, today, inputs.cached, live=True)
            reading = read(document)
            row = _input_row(feed.section, document, reading, inputs, today, bool(failures))
        except (Failure, InputError) as failure:
            failures.append(failure)
            continue
        files.append((row, document))
        if row.used:
            passed_over = [_about_failure(Kind.FALLBACK_IN_USE, feed, each) for each in failures]
            notices = [*notices_if_used(reading.findings), *passed_over]
            return FeedResult(reading, row, None, files, notices)
        failures.append(_quarantine_error(row))

    kind = InputError if isinstance(failures[0], InputError) else Failure
    all_failed = kind("\n".join(map(str, failures)))
    last_used = inputs.last_used(feed.section, today)
    if last_used is None:
        return FeedResult(failure=all_failed, files=files)
    reused = Input(**last_used.model_dump(exclude={"id", "run_id"}))
    return FeedResult(
        None, reused, all_failed, [*files, (reused, None)], [unusable(feed, all_failed)]
    )


def load_optional_feed(
    feed: Feed, inputs: Inputs, today: date, read: Callable[[Document], R]
) -> FeedResult[R]:
    """Load a feed that need not be set. A failure becomes a notice to the operators."""
    if not feed.source:
        return FeedResult()
    result = load_feed(feed, inputs, today, read)
    return replace(result, notices=[unusable(feed, result.failure)]) if result.failure else result


def unusable(feed: Feed, failure: Exception) -> Notice:
    return _about_failure(Kind.FEED_UNUSABLE, feed, failure)


def _about_failure(kind: Kind, feed: Feed, failure: Exception) -> Notice:
    return Notice.of(kind, feed=feed.section, error=str(failure)).for_operator()


def _input_row(
    feed: str, document: Document, reading: Reading, inputs: Inputs, today: date, is_fallback: bool
) -> Input:
    """Return the file's row for the store, which says whether the file may be used."""
    findings = reading.findings
    for note in findings.notes:
        log.info(note)
    same_file = inputs.last_used(feed, today, document.digest)
    last_used = inputs.last_used(feed, today)
    if same_file and last_used and last_used.digest != same_file.digest:
        # The main source may return to earlier counts, but a fallback that does so is out of date.
        if is_fallback and not findings.faults:
            findings.fault(
                f"{document.name}: is the file first seen on {same_file.first_seen}, older than "
                "the one held."
            )
        # A forecast that reappears keeps its age. Counts that reappear are taken as new.
        if feed != "forecast":
            same_file = None
    waived = bool(findings.faults) and inputs.is_accepted(feed, document.digest)
    return Input(
        feed=feed,
        digest=document.digest,
        name=document.name,
        used=waived or not findings.faults,
        issued=reading.issued,
        first_seen=same_file.first_seen if same_file else today,
        faults=findings.faults,
        accepted=waived,
        url_key=document.url_key,
        etag=document.etag,
        last_modified=document.last_modified,
    )


def _quarantine_error(row: Input) -> InputError:
    advice = (
        f"The file is quarantined. To use it as it is: ventplan quarantine accept {row.digest[:8]}"
    )
    return InputError("\n".join([*row.faults, advice]))


def notices_if_used(findings: Findings) -> Iterator[Notice]:
    """Yield a used file's notices, with the faults that an operator accepted as warnings."""
    yield from (notice for notice in findings.notices if notice.severity != "fault")
    yield from map(accepted, findings.faults)


def accepted(fault: str) -> Notice:
    return Notice.of(Kind.FAULT_ACCEPTED, fault=fault).for_operator(fault)


def read_or_raise(feed: Feed, today: date, read: Callable[[Document], R]) -> R:
    """Read a feed's source for a command with no store, and so no last good file. Any
    fault is an error."""
    assert feed.source is not None
    reading = read(fetch(feed.source, feed, today))
    if reading.findings.faults:
        raise InputError("\n".join(reading.findings.faults))
    return reading
