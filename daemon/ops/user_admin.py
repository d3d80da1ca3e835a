"""Add, change and find the console's users."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from werkzeug.security import generate_password_hash

from daemon.books.decision_context import known_place
from daemon.books.ledger import books_with_regions
from daemon.settings.schema import Settings
from daemon.settings.service import StoreSettings
from daemon.settings.web import SHORTEST_PASSWORD
from daemon.store.store import Store, exists, open_store
from daemon.store.tables import User
from model.errors import InputError


def checked_regions(settings: Settings, role: str, given: Sequence[str]) -> list[str] | None:
    """Return the standard names of the regions that a user of this role is to answer for."""
    if (role == "region") != bool(given):
        raise InputError("The role region needs at least one --region, and no other role has any.")
    if not given:
        return None
    with open_store(settings.store) as store:
        plan = store.runs.latest("planned")
        day = plan.date if plan else settings.schedule.today()
        known = sorted(books_with_regions(settings, store, day).owned)
    return list(dict.fromkeys(known_place(name, settings, known) for name in given))


def add_user(
    settings: StoreSettings,
    name: str,
    role: str,
    password: str | None,
    regions: list[str] | None = None,
) -> User:
    # No brackets, so that nobody can pass in the log for "root (shell)".
    if not re.fullmatch(r"\w([\w .@+'\\-]{0,98}\w)?", name):
        raise InputError(
            f'"{name}" cannot be a name. Use up to 100 letters and digits, with spaces or any of '
            ". @ + ' - \\ between them."
        )
    password_hash = None if password is None else _checked_hash(password)
    user = User(name=name, role=role, password_hash=password_hash, regions=regions)
    with open_store(settings, write=True) as store:
        if other := store.users.find(name):
            raise InputError(f"{other.name} is a user already. Change their role or password.")
        store.users.put(user)
    return user


def set_password(settings: StoreSettings, name: str, password: str) -> None:
    with _open_user(settings, name) as (store, user):
        user.password_hash = _checked_hash(password)
        store.users.put(user)


def set_role(settings: StoreSettings, name: str, role: str, regions: list[str] | None) -> User:
    with _open_user(settings, name) as (store, user):
        user.role, user.regions = role, regions
        store.users.put(user)
    return user


def remove_user(settings: StoreSettings, name: str) -> None:
    with _open_user(settings, name) as (store, user):
        store.users.remove(user)


@contextmanager
def _open_user(settings: StoreSettings, name: str) -> Iterator[tuple[Store, User]]:
    with open_store(settings, write=exists(settings)) as store:
        if (user := store.users.find(name)) is None:
            raise InputError(f'There is no user "{name}". `ventplan users` lists them.')
        yield store, user


def _checked_hash(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(f"A password needs at least {SHORTEST_PASSWORD} characters.")
    return generate_password_hash(password, "scrypt")
