"""Options and output that the commands share. Results go to stdout, all else to stderr."""

import getpass
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from functools import update_wrapper
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.process.typed_date import typed_date
from model.errors import InputError

if TYPE_CHECKING:
    from daemon.mail.dispatch_result import DispatchResult
    from daemon.settings.schema import Settings
    from daemon.store.store import Store

Command = Callable[..., None]


def _iso_date(text: str) -> date:
    try:
        return typed_date(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def date_option(name: str, help_text: str) -> Any:
    return typer.Option(name, parser=_iso_date, metavar="YYYY-MM-DD", help=help_text)


Config = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="Settings file; by default ventplan.toml, if it exists."
    ),
]
SetFlags = Annotated[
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
PlanDate = Annotated[date | None, date_option("--date", "The plan date; by default today.")]
Since = Annotated[date | None, date_option("--since", "Leave out earlier dates.")]
RUN_ARGUMENT = typer.Argument(metavar="RUN", help="An id, a date, or latest.")
_NEWEST_ROWS = 60


class GlobalOptions:
    """The options that most commands take, before or after their name."""

    config: Path | None = None
    assignments: Sequence[str] = ()
    verbose = False


def with_options_of(wrapper: Callable[..., None], function: Callable[..., Any]) -> Command:
    """Make a command with the function's options, and then the wrapper's keyword-only ones."""
    own = [p for p in signature(wrapper).parameters.values() if p.kind is p.KEYWORD_ONLY]
    parameters = [*signature(function).parameters.values(), *own]
    combined: Any = update_wrapper(wrapper, function, ("__name__", "__doc__"))
    combined.__signature__ = Signature(parameters)
    combined.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def command(function: Command) -> Command:
    """Give a command --config and --set. That of a group runs only if no sub-command follows."""

    def run(
        *, context: typer.Context, config: Config = None, assignments: SetFlags = None, **given: Any
    ) -> None:
        GlobalOptions.config = config or GlobalOptions.config
        GlobalOptions.assignments = [*GlobalOptions.assignments, *(assignments or ())]
        if context.invoked_subcommand is None:
            function(**given)

    return with_options_of(run, function)


def given_settings(**sources: str | None) -> "Settings":
    """Load the settings. `sources` overrides feeds' sources by name: `forecast="f.csv"`."""
    from daemon.settings.load import load_settings

    return load_settings(GlobalOptions.config, GlobalOptions.assignments, sources)


@contextmanager
def given_store(write: bool = False) -> Iterator["Store"]:
    """Open the database that the settings name. A missing one is not created, even to write."""
    from daemon.books.books_cache import BooksCache
    from daemon.store.store import exists, open_store

    settings = given_settings()
    with open_store(settings.store, write and exists(settings.store)) as store:
        BooksCache(settings).store_findings(store)
        yield store


def stored_runs() -> "AbstractContextManager[Store]":
    """Open the database for a command that uses runs' own settings, which --set cannot change."""
    from daemon.past.what_if_changes import plan_assignments

    if keys := [each.partition("=")[0] for each in plan_assignments(GlobalOptions.assignments)]:
        print_stderr(
            f"warning: --set {', '.join(keys)} has no effect here, since stored runs keep their "
            "own settings. `ventplan what-if` tries others."
        )
    return given_store()


def shell_user() -> str:
    """The name, for a log, of the shell's user or of the user who ran sudo."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        name = f"user {os.getuid()}"
    return f"{name} (shell)"


def recent_rows(
    rows: list[dict[str, Any]], since: date | None, uncapped: bool
) -> list[dict[str, Any]]:
    """The rows from `since` on. Without `since`, only the newest are kept, unless `uncapped`."""
    if since or uncapped:
        return [row for row in rows if row["date"] >= (since or date.min).isoformat()]
    if len(rows) > _NEWEST_ROWS:
        print_stderr(f"The newest {_NEWEST_ROWS} of {len(rows):,}. --since or --json gives more.")
    return rows[-_NEWEST_ROWS:]


def print_delivery(dispatched: "DispatchResult", print_line: Callable[[str], None]) -> None:
    if dispatched.sent_to:
        print_line(f"Mailed to {', '.join(dispatched.sent_to)}")
    if dispatched.page:
        print_line(
            f"No mail host is set, so the report is in {dispatched.page.resolve()} (and .eml)"
        )


def print_stderr(text: object) -> None:
    print(text, file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    title: str | None,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    text_columns: int = 1,
) -> None:
    """Print a table whose first `text_columns` are left-aligned, and the rest right-aligned."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(
            heading, justify="left" if index < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    if title:
        print(title)
    Console(width=None if sys.stdout.isatty() else 250).print(table)


def print_rows(rows: list[dict[str, Any]], as_json: bool, if_empty: str) -> None:
    if as_json:
        print_json(rows)
    elif not rows:
        print(if_empty)
    else:
        headings = [key.replace("_", " ").capitalize() for key in rows[0]]
        print_table(None, headings, ([*row.values()] for row in rows), text_columns=len(headings))


def check_writable(*paths: Path | None) -> None:
    """Refuse an output file that cannot be written, before minutes are spent on solving."""
    for path in filter(None, paths):
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        right_kind = not nearest.is_dir() if nearest == path else nearest.is_dir()
        if not right_kind or not os.access(nearest, os.W_OK):
            raise InputError(f"{path}: cannot be written. Name another file.")


def write_file(path: Path, content: str | bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Name another file."
        ) from None
    print_stderr(f"Wrote {path}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar on stderr, and yield the function `(done, total)` that updates it."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task(label, total=None, visible=False)
        yield lambda done, total: progress.update(task, completed=done, total=total, visible=True)
