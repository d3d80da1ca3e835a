"""Options and output that the commands share. Results go to stdout, all else to stderr."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from model.errors import InputError

if TYPE_CHECKING:
    from daemon.mail.dispatch import DispatchResult
    from daemon.settings.schema import Settings
    from daemon.store.store import Store


def _iso_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a date. Write it like 2020-04-30.') from None
    if not 1950 <= day.year < 2150:
        raise typer.BadParameter(f"{day} is not a plausible date.")
    return day


def date_option(name: str, text: str) -> Any:
    return typer.Option(name, parser=_iso_date, metavar="YYYY-MM-DD", help=text)


Config = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="Settings file; by default ventplan.toml, if it exists."
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Html = Annotated[
    Path | None, typer.Option("--html", metavar="FILE", help="Write the page to this file.")
]
ForecastSource = Annotated[
    str | None,
    typer.Option("--forecast", metavar="SRC", help="A URL, a file or a folder of releases."),
]
InventorySource = Annotated[
    str | None,
    typer.Option("--inventory", metavar="SRC", help="A URL, a file or a folder of snapshots."),
]


class Global:
    """Options given before the command's name."""

    config: Path | None = None
    assignments: Sequence[str] = ()
    verbose = False


def settings_from(
    config: Path | None, assignments: list[str] | None, **sources: str | None
) -> "Settings":
    from daemon.settings.load import load_settings

    return load_settings(
        config or Global.config, [*Global.assignments, *(assignments or ())], sources
    )


def store_from(
    config: Path | None, assignments: list[str] | None, write: bool = False
) -> "AbstractContextManager[Store]":
    """Even to write, a database that does not exist is not created."""
    from daemon.store.store import exists, open_store

    store = settings_from(config, assignments).store
    return open_store(store, write and exists(store))


def unused_assignments(assignments: list[str] | None) -> None:
    """A command that goes by a run's stored settings must not seem to have obeyed --set."""
    from daemon.past.what_if_changes import bearing_on_plans

    if keys := [each.partition("=")[0] for each in bearing_on_plans(assignments or ())]:
        say(
            f"warning: --set {', '.join(keys)} has no effect here, since stored runs keep their "
            "own settings. `ventplan what-if` tries others."
        )


def print_posted(posted: "DispatchResult", tell: Callable[[str], None]) -> None:
    if posted.sent_to:
        tell(f"Mailed to {', '.join(posted.sent_to)}")
    if posted.page:
        tell(f"No mail host is set, so the report is in {posted.page.resolve()} (and .eml)")


def say(text: object) -> None:
    print(text, file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    title: str | None, headings: Sequence[str], rows: Iterable[Sequence[object]], text: int = 1
) -> None:
    """The first `text` columns are words; the others are right-aligned."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    if title:
        print(title)
    Console(width=None if sys.stdout.isatty() else 250).print(table)


def check_writable(*paths: Path | None) -> None:
    """Find out now, not after minutes of solving."""
    for path in filter(None, paths):
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
            raise InputError(f"{path}: cannot be written. Name another file.")


def write_file(path: Path, content: str | bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Name another file."
        ) from None
    say(f"Wrote {path}")


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total)."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task(what, total=None, visible=False)
        yield lambda done, total: progress.update(task, completed=done, total=total, visible=True)
