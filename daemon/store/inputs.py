"""The input files of runs. Each distinct content is stored once, and each use is a row."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import select as select_rows
from sqlmodel import Session, col, select, update

from daemon.store.sessions import Sessions
from daemon.store.tables import Blob, Input, Run
from ingest.fetch.document import Document
from model.errors import InputError

InputFile = tuple[Input, Document | None]  # None if the content is already stored
_NOT_PRUNED = col(Blob.packed).is_not(None)


@dataclass(frozen=True)
class Inputs:
    _db: Sessions

    def used_by(self, run: Run) -> dict[str, Input]:
        """Return the inputs that the run used, by the feed's name."""
        rows = self._db.all(select(Input).where(Input.run_id == run.id, Input.used))
        return {row.feed: row for row in rows}

    def last_used(self, feed: str, until: date, digest: str | None = None) -> Input | None:
        """Return the feed's input in the newest plan up to `until`; only `digest`, if given."""
        query = (
            select(Input)
            .join(Run)
            .where(Input.feed == feed, Input.used, Run.status == "planned", Run.date <= until)
            .order_by(col(Run.date).desc())
        )
        return self._db.first(query if digest is None else query.where(Input.digest == digest))

    def quarantined(self) -> list[tuple[Input, date]]:
        """List each quarantined content once, with the last plan date that fetched it."""
        rows = self._db.all(select(Input).where(~col(Input.used)).order_by(col(Input.id)))
        dates = dict(self._db.rows(select_rows(col(Run.id), col(Run.date))))
        return list({(row.feed, row.digest): (row, dates[row.run_id]) for row in rows}.values())

    def is_accepted(self, feed: str, digest: str) -> bool:
        accepted = select(Input).where(Input.feed == feed, Input.digest == digest, Input.accepted)
        return self._db.first(accepted) is not None

    def accept(self, row: Input) -> None:
        """Record that an operator has released this file from quarantine."""
        with self._db.write() as session:
            session.exec(update(Input).where(col(Input.id) == row.id).values(accepted=True))

    def cached(self, url_key: str) -> Document | None:
        """Return the URL's last download, if it can be revalidated by ETag or Last-Modified."""
        newest = select(Input).where(Input.url_key == url_key).order_by(col(Input.id).desc())
        row = self._db.first(newest)
        usable = row and (row.etag or row.last_modified) and self.is_kept(row)
        return self.document(row) if row and usable else None

    def is_kept(self, row: Input) -> bool:
        """Tell whether the file's content is stored and not pruned."""
        return bool(
            self._db.first(select(Blob.digest).where(Blob.digest == row.digest, _NOT_PRUNED))
        )

    def document(self, row: Input) -> Document:
        packed = self._db.first(select(col(Blob.packed)).where(Blob.digest == row.digest))
        if packed is None:
            raise InputError(
                f"The {row.feed} of run {row.run_id} was pruned (store.keep_input_days), so it "
                "cannot be read again. Use a backup from before then."
            )
        data = zlib.decompress(packed)
        return Document(row.name, data, row.issued, row.url_key, row.etag, row.last_modified)

    def prune(self, before: date) -> int:
        """Delete the content of files that no run has read since `before`. Return how many.

        Each feed's last used file is kept, as the fallback for when the feed fails.
        """
        recent = select(Input.digest).join(Run).where(Run.date >= before)
        last = (
            self.last_used(feed, date.max) for feed in self._db.all(select(Input.feed).distinct())
        )
        old = update(Blob).where(
            _NOT_PRUNED,
            col(Blob.digest).not_in(recent),
            col(Blob.digest).not_in([row.digest for row in last if row]),
        )
        with self._db.write() as session:
            return session.exec(old.values(packed=None)).rowcount

    def new_blobs(self, inputs: Sequence[InputFile]) -> list[Blob]:
        """Compress the contents not yet stored. It can take seconds, so do it before writing."""
        new = {
            row.digest: document for row, document in inputs if document and not self.is_kept(row)
        }
        return [Blob(digest=key, packed=zlib.compress(file.data, 1)) for key, file in new.items()]


def add_inputs(session: Session, run: Run, rows: Sequence[Input], blobs: Sequence[Blob]) -> None:
    for blob in blobs:
        session.merge(blob)
    session.flush()
    session.add_all(Input(**row.model_dump(exclude={"run_id"}), run_id=run.id) for row in rows)
