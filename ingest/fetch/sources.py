"""Fetches the document at a source: a URL, a file, a folder of dated releases or a date pattern."""

import io
import os
import time
import zipfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from ingest.feed_settings import DATE_PATTERN, Feed, source_on_day
from ingest.fetch.document import (
    Cache,
    Document,
    NotFound,
    date_in,
    is_table_name,
    is_url,
    lacks_scheme,
    redacted,
)
from ingest.fetch.paging import all_pages
from model.errors import InputError


class _NoSuchFile(InputError):
    pass


def fetch(
    source: str, feed: Feed, today: date, cache: Cache = lambda _: None, live: bool = False
) -> Document:
    """Return the newest release at the source that is not dated after today.

    A `live` run also takes a release that is out already but named for a coming day, as hubs do.
    """
    newest = feed.newest_release(today) if live else today
    deadline = time.monotonic() + feed.deadline_seconds

    def get(address: str, day: date) -> Document:
        if not is_url(address):
            return _read_local(Path(address), feed, newest)
        from ingest.fetch.download import download  # the HTTP library is slow to load

        # The feed's token is sent only to the origin of its first URL.
        home_url = next(url for url in (feed.source or "", *feed.fallbacks, source) if is_url(url))
        home_url = source_on_day(home_url, day)
        document = all_pages(
            address, feed, lambda url: download(url, feed, home_url, cache, deadline)
        )
        return replace(document, issued=_date_in_path(document.name.split("/")[3:]))

    if lacks_scheme(source) and not os.path.exists(source):
        raise InputError(
            f"A {feed.section} source is no file, and looks like a URL. Start it with https://."
        )
    if not DATE_PATTERN.search(source):
        return get(source, today)
    missing: list[Exception] = []
    days = [today - timedelta(back) for back in range(feed.lookback_days + 1)]
    for day in dict.fromkeys([newest, *days]):
        try:
            return replace(get(source_on_day(source, day), day), issued=day, picked_by_date=True)
        except (NotFound, _NoSuchFile) as error:
            missing.append(error)
    server_reply = f" For {newest}: {missing[0]}" if isinstance(missing[0], NotFound) else ""
    raise type(missing[0])(
        f"{redacted(source)}: no release for {today} or the {feed.lookback_days} days before. "
        f"Check the pattern, or raise {feed.section}.lookback_days.{server_reply}"
    )


def dated_releases(folder: Path) -> list[tuple[date, Path]]:
    """The files and sub-folders with a date in their name, oldest first."""
    try:
        entries = [
            entry for entry in folder.iterdir() if entry.is_dir() or is_table_name(entry.name)
        ]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give a folder of dated releases.") from None
    return sorted((day, entry) for entry in entries if (day := date_in(entry.name)))


def _date_in_path(parts: list[str]) -> date | None:
    """Return the date in the file's name, or else in its folder's. Higher folders are ignored."""
    return next((day for part in reversed(parts[-2:]) if (day := date_in(part))), None)


def _read_local(path: Path, feed: Feed, today: date) -> Document:
    issued, picked = _date_in_path(list(path.parts)), False
    try:
        if path.is_dir() and not date_in(path.name) and (releases := dated_releases(path)):
            if releases[0][0] > today:
                raise _NoSuchFile(
                    f"{path}: the oldest release is dated {releases[0][0]}, after {today}."
                )
            issued, picked = max(day for day, _ in releases if day <= today), True
            files = [f for day, entry in releases if day == issued for f in _table_files(entry)]
        else:
            files = _table_files(path)
        if not files:
            raise _NoSuchFile(f"{path}: no table in this folder, or in its newest dated release.")
        if sum(file.stat().st_size for file in files) > feed.max_download_mb * 1e6:
            raise InputError(
                f"{path}: larger than {feed.section}.max_download_mb ({feed.max_download_mb:g})."
            )
        if len(files) == 1:
            named = date_in(files[0].name)  # an old release can be saved in a new day's folder
            issued = min(issued, named) if issued and named else issued
            return Document(str(files[0]), files[0].read_bytes(), issued, picked_by_date=picked)
        return Document(str(files[0].parent), _bundle(files), issued, picked_by_date=picked)
    except FileNotFoundError:
        raise _NoSuchFile(f"{path}: no such file. Check {feed.section}.source.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def _table_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.is_file() and is_table_name(file.name))


def _bundle(files: list[Path]) -> bytes:
    """Zip the files of one release, so that the table reader can pick one by its content."""
    bundle = io.BytesIO()
    with zipfile.ZipFile(bundle, "w") as archive:
        for file in files:
            archive.writestr(zipfile.ZipInfo(file.name), file.read_bytes())
    return bundle.getvalue()
