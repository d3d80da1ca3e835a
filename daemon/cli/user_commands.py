"""The command `users`, which manages who may sign in to the console."""

import sys
from typing import Annotated, Literal

import typer

from daemon.cli.common import (
    Config,
    Json,
    SetFlags,
    defer_to_subcommand,
    print_json,
    print_table,
    settings_from,
    store_from,
)

users = typer.Typer(rich_markup_mode=None)
UserNameArgument = Annotated[str, typer.Argument(metavar="NAME")]
Role = Literal["viewer", "planner"]


@users.callback(invoke_without_command=True)
def list_users(
    context: typer.Context,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """List the console's users, or change them. A viewer reads; a planner also decides."""
    if defer_to_subcommand(context, config, assignments):
        return
    with store_from(config, assignments) as store:
        listed = store.users.listed()
    if as_json:
        print_json([{"name": user.name, "role": user.role} for user in listed])
    elif not listed:
        print(
            "No users, so the console only reads. Add one: ventplan users add NAME --role planner"
        )
    else:
        rows = ([u.name, u.role, "password" if u.password_hash else "proxy only"] for u in listed)
        print_table(None, ["Name", "Role", "Signs in by"], rows, text_columns=3)


def _read_password() -> str:
    """Ask for a password, or read it from stdin. Others on the machine could read a flag."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


@users.command()
def add(
    name: UserNameArgument,
    role: Annotated[Role, typer.Option(help="A viewer reads; a planner also decides.")] = "viewer",
    no_password: Annotated[
        bool, typer.Option("--no-password", help="For a user whom the trusted proxy signs in.")
    ] = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Add a user. The password is asked for, or read from stdin."""
    from daemon.ops.user_admin import add_user

    store = settings_from(config, assignments).store
    user = add_user(store, name, role, None if no_password else _read_password())
    print(f"Added {user.name} as a {user.role}.")


@users.command()
def password(name: UserNameArgument, config: Config = None, assignments: SetFlags = None) -> None:
    """Set a new password, which signs the user out everywhere."""
    from daemon.ops.user_admin import set_password

    set_password(settings_from(config, assignments).store, name, _read_password())
    print(f"{name} has a new password.")


@users.command()
def role(
    name: UserNameArgument,
    new_role: Annotated[Role, typer.Argument(metavar="viewer|planner")],
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Change what a user may do."""
    from daemon.ops.user_admin import set_role

    set_role(settings_from(config, assignments).store, name, new_role)
    print(f"{name} is now a {new_role}.")


@users.command()
def remove(name: UserNameArgument, config: Config = None, assignments: SetFlags = None) -> None:
    """Remove a user. Their decisions stay in the log."""
    from daemon.ops.user_admin import remove_user

    remove_user(settings_from(config, assignments).store, name)
    print(f"Removed {name}.")
