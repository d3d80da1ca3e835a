"""With no mail server, write the outbox's emails to mail.folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from daemon.mail.dispatch_result import DispatchResult
from daemon.mail.mime import parse_email, with_addresses
from daemon.settings.schema import Settings
from daemon.store.outbox import FOLDER, NEWS_KINDS, Draft
from daemon.store.store import Store
from daemon.store.tables import Delivery, Letter, Run
from reports.rendering.templating import with_embedded_images


def file_unstored(draft: Draft, day: date, settings: Settings) -> DispatchResult:
    """File the notice of a day on which the database itself failed, so that it has no run."""
    result = DispatchResult()
    with _writing(settings, result):
        result.page = _file(draft, f"{day}-FAILED", settings)
    return result


def file_news(store: Store, run: Run, settings: Settings) -> DispatchResult:
    result = DispatchResult()
    with _writing(settings, result):
        for row in store.outbox.owed_news():
            email = store.outbox.email(row.letter_id)
            _file(email, f"{row.date}-run-{row.run_id}-{email.kind}-{email.id}", settings)
            filed = Delivery(letter_id=email.id, address=row.address, state="filed")
            store.outbox.record([filed], run)
    return result


def file_run(store: Store, run: Run, settings: Settings) -> DispatchResult:
    result = DispatchResult()
    with _writing(settings, result):
        emails = (email for email in store.outbox.emails(run) if email.kind not in NEWS_KINDS)
        for index, email in enumerate(emails):
            name = f"{run.date}-run-{run.id}" + (f"-{email.kind}-{index}" if index else "")
            page = _file(email, name, settings)
            if index == 0:
                result.page = page
                filed = Delivery(letter_id=email.id, address=FOLDER, state="filed")
                store.outbox.record([filed], run)
    return result


@contextmanager
def _writing(settings: Settings, result: DispatchResult) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        folder = settings.mail.folder
        result.add_error(f"{folder}: cannot be written ({error.strerror}). Check mail.folder.")


def _file(email: Letter | Draft, name: str, settings: Settings) -> Path:
    """Write the email to the folder, as a message and as a page. Return the page."""
    mail, parsed = settings.mail, parse_email(email.message)
    page = mail.folder / f"{name}.html"
    _write_atomically(mail.folder / f"{name}.eml", with_addresses(email.message, mail.sender, ()))
    _write_atomically(page, with_embedded_images(parsed.html, parsed.images).encode())
    return page


def _write_atomically(path: Path, data: bytes) -> None:
    """Write by renaming, so that a program that watches the folder never sees half a file."""
    if not (path.is_file() and path.read_bytes() == data):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        partial.write_bytes(data)
        partial.replace(path)
