"""The command `users`, which manages who may sign in to the console."""

import sys
from typing import Annotated, Literal

import typer

from daemon.cli.common import Json, command, given_settings, given_store, print_json, print_table
from daemon.ops.user_admin import add_user, checked_regions, remove_user, set_password, set_role
from daemon.store.tables import User

users = typer.Typer()
UserNameArgument = Annotated[str, typer.Argument(metavar="NAME")]
Role = Literal["viewer", "planner", "region"]
Regions = Annotated[
    list[str] | None,
    typer.Option("--region", metavar="REGION", help="For the role region. It may be repeated."),
]


@users.callback(invoke_without_command=True)
@command
def list_users(as_json: Json = False) -> None:
    with given_store() as store:
        listed = store.users.listed()
    if as_json:
        print_json(
            [
                {"name": u.name, "role": u.role} | ({"regions": u.regions} if u.regions else {})
                for u in listed
            ]
        )
    elif not listed:
        print(
            "No users, so the console only reads. Add one: ventplan users add NAME --role planner"
        )
    else:
        rows = (
            [u.name, _role_in_words(u), "password" if u.password_hash else "proxy only"]
            for u in listed
        )
        print_table(None, ["Name", "Role", "Signs in by"], rows, text_columns=3)


def _role_in_words(user: User) -> str:
    return f"region user for {', '.join(user.regions)}" if user.regions else user.role


def _read_password() -> str:
    """Ask for a password, or read it from stdin. Others on the machine could read a flag."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


@users.command()
@command
def add(
    name: UserNameArgument,
    role: Annotated[
        Role, typer.Option(help="A viewer reads, a planner decides, a region answers for itself.")
    ] = "viewer",
    regions: Regions = None,
    no_password: Annotated[
        bool, typer.Option("--no-password", help="For a user whom the trusted proxy signs in.")
    ] = False,
) -> None:
    """Add a user. The password is asked for, or read from stdin."""
    settings = given_settings()
    regions = checked_regions(settings, role, regions or [])
    user = add_user(settings.store, name, role, None if no_password else _read_password(), regions)
    print(f"Added {user.name} as a {_role_in_words(user)}.")


@users.command()
@command
def password(name: UserNameArgument) -> None:
    """Set a new password, which signs the user out everywhere."""
    set_password(given_settings().store, name, _read_password())
    print(f"{name} has a new password.")


@users.command()
@command
def role(
    name: UserNameArgument,
    new_role: Annotated[Role, typer.Argument(metavar="viewer|planner|region")],
    regions: Regions = None,
) -> None:
    """Change what a user may do."""
    settings = given_settings()
    regions = checked_regions(settings, new_role, regions or [])
    print(f"{name} is now a {_role_in_words(set_role(settings.store, name, new_role, regions))}.")


@users.command()
@command
def remove(name: UserNameArgument) -> None:
    """Remove a user. Their decisions stay in the log."""
    remove_user(given_settings().store, name)
    print(f"Removed {name}.")
