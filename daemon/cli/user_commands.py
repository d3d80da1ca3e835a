"""The command `users`, which manages who may use the console and the API."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import (
    Json,
    command,
    given_settings,
    given_store,
    print_json,
    print_rows,
    print_stderr,
    print_table,
    shell_user,
)
from daemon.ops import passwords, tokens, user_admin
from daemon.ops.user_admin import KnownRegions, UserRole, editing, role_in_words, status_in_words
from daemon.store.users import UserEdit
from model.errors import Failure, InputError

users = typer.Typer()
Name = Annotated[str, typer.Argument(metavar="NAME")]
Regions = Annotated[
    list[str] | None,
    typer.Option("--region", metavar="REGION", help="For the role region. It may be repeated."),
]
_ROLES = "A viewer reads, a planner decides, a region answers for itself, an admin manages users."


@users.callback(invoke_without_command=True)
@command
def list_users(as_json: Json = False) -> None:
    with given_store() as store:
        listed, invited = store.users.listed(), {link.name for link in store.users.links()}
    if as_json:
        usual, if_set = ("name", "role"), ("regions", "address", "disabled")
        print_json(
            [{key: getattr(u, key) for key in usual + if_set if getattr(u, key)} for u in listed]
        )
    elif not listed:
        print(
            "No users, so the console only reads. Add one: ventplan users add NAME --role planner"
        )
    else:
        rows = ([u.name, role_in_words(u), u.address, status_in_words(u, invited)] for u in listed)
        print_table(None, ["Name", "Role", "Address", "Status"], rows, text_columns=4)


@contextmanager
def _editing(create: bool = False) -> Iterator[UserEdit]:
    with editing(given_settings().store, shell_user(), create) as edit:
        yield edit
    print(*(f"{change}." for change in edit.changes or ["Nothing changed"]), sep="\n")


def _new_password(name: str) -> str:
    """Ask for a password, or read it from stdin. Others on the machine could read a flag."""
    if sys.stdin.isatty():
        given = str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    else:
        given = sys.stdin.readline().rstrip("\r\n")
    return passwords.checked_hash(given, name)


@users.command()
@command
def add(
    name: Name,
    role: Annotated[UserRole, typer.Option(help=_ROLES)] = "viewer",
    regions: Regions = None,
    address: Annotated[
        str | None, typer.Option(metavar="EMAIL", help="For invitations and reset links.")
    ] = None,
    no_password: Annotated[
        bool, typer.Option("--no-password", help="For a token, an invitation or single sign-on.")
    ] = False,
) -> None:
    """Add a user. The password is asked for, or read from stdin."""
    regions = KnownRegions(given_settings()).for_role(role, regions or [])
    password_hash = None if no_password else _new_password(name)
    with _editing(create=True) as edit:
        user_admin.add(edit, name, role, regions, address).password_hash = password_hash


@users.command()
@command
def password(name: Name) -> None:
    """Set a new password, which unlocks the user and signs them out everywhere."""
    password_hash = _new_password(name)
    with _editing() as edit:
        passwords.set_password(edit, edit.find(name), password_hash)


@users.command()
@command
def role(
    name: Name,
    new_role: Annotated[UserRole, typer.Argument(metavar="ROLE", help=_ROLES)],
    regions: Regions = None,
) -> None:
    """Change what a user may do."""
    regions = KnownRegions(given_settings()).for_role(new_role, regions or [])
    with _editing() as edit:
        user_admin.set_role(edit, edit.find(name), new_role, regions)


@users.command()
@command
def disable(name: Name) -> None:
    """Shut a user out, and revoke their tokens."""
    with _editing() as edit:
        user_admin.disable(edit, edit.find(name))


@users.command()
@command
def enable(name: Name) -> None:
    """Let a disabled user in again."""
    with _editing() as edit:
        user_admin.enable(edit, edit.find(name))


@users.command()
@command
def remove(name: Name) -> None:
    """Remove a user. Their decisions stay in the log."""
    with _editing() as edit:
        user_admin.remove(edit, edit.find(name))


@users.command()
@command
def invite(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
    everyone: Annotated[
        bool, typer.Option("--all", help="All with an address, and no password or link yet.")
    ] = False,
) -> None:
    """Mail a link that sets a password, or print it if it cannot be mailed."""
    from daemon.ops.invitations import Inviter, uninvited  # loads all that mail needs

    if everyone == (name is not None):
        raise InputError("Give either a user's NAME or --all.")
    settings, refused = given_settings(), 0
    with given_store() as store:
        names = uninvited(store.users) if name is None else [name]
    if not names:
        print("Everyone with an address has a password or a link already.")
    elif not settings.web.url:
        print_stderr("warning: web.url is not set, so the link works only on this machine.")
    url = settings.web.url or f"http://localhost:{settings.web.port}"
    for each in Inviter(settings, shell_user(), url).invite(names):
        print(f"{each.what}: {each.link}" if each.link else f"{each.what}.")
        refused += each.was_refused
    if refused:
        raise Failure(f"The mail server refused {refused:,}. Correct the address, and try again.")


@users.command("import")
@command
def import_table(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="With name, address, role, regions.")
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the changes.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask at a terminal.")] = False,
) -> None:
    """Add and update users from a table. The changes are shown first."""
    from daemon.ops.user_import import changes_from, fingerprint, import_users  # loads pandas
    from ingest.fetch.document import Document
    from ingest.users_reader import read_users

    try:
        table = read_users(Document(str(file), file.read_bytes()))
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
    for note in table.notes:
        print_stderr(f"warning: {note}")
    settings = given_settings()
    changes = changes_from(settings, shell_user(), table)
    if not changes:
        print("Nothing to change.")
        return
    print("The table makes these changes:", *(f"  {change}." for change in changes), sep="\n")
    asks = sys.stdin.isatty() and not yes
    if dry_run or (asks and not typer.confirm("Make these changes?", err=True)):
        print_stderr("Nothing is imported yet.")
        return
    import_users(settings, shell_user(), table, fingerprint(changes))
    print_stderr("Imported. `ventplan users invite --all` mails new users a link for a password.")


@users.command()
@command
def token(
    name: Name,
    label: Annotated[str, typer.Option(metavar="TEXT", help="What will use it.")] = "",
    days: Annotated[
        int | None, typer.Option(metavar="N", help="It expires after these; by default never.")
    ] = None,
) -> None:
    """Make a token for the API, and print it. It cannot be shown again."""
    with editing(given_settings().store, shell_user()) as edit:
        secret = tokens.make(edit, edit.find(name), label, days)
    print_stderr(f"{edit.changes[0]}. It cannot be shown again.")
    print(secret)


@users.command("tokens")
@command
def list_tokens(as_json: Json = False) -> None:
    """List the tokens, with their last use."""
    with given_store() as store:
        print_rows([*map(tokens.token_row, store.users.tokens())], as_json, "No tokens.")


@users.command()
@command
def revoke(
    number: Annotated[int, typer.Argument(metavar="ID", help="From `ventplan users tokens`.")],
) -> None:
    """Revoke a token."""
    with _editing() as edit:
        tokens.revoke(edit, number)


@users.command()
@command
def log(as_json: Json = False) -> None:
    """List the changes to users."""
    with given_store() as store:
        rows = [
            {"id": each.id, "when": each.made.isoformat(timespec="seconds"), "who": each.who}
            | {"name": each.name, "what": each.what}
            for each in store.users.changes()
        ]
    print_rows(rows, as_json, "No changes.")
