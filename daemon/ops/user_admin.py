"""Add, change, disable and remove users. Each change is logged under the name of `who` made it."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

from daemon.books.decision_context import known_place
from daemon.books.ledger import books_with_regions
from daemon.ops.passwords import checked_hash
from daemon.settings.addresses import check_address
from daemon.settings.schema import Settings
from daemon.settings.service import StoreSettings
from daemon.store.store import open_store
from daemon.store.tables import User
from daemon.store.users import UserEdit
from model.errors import InputError

UserRole = Literal["viewer", "planner", "region", "admin"]
ROLES: tuple[str, ...] = get_args(UserRole)


@contextmanager
def editing(settings: StoreSettings, who: str, create: bool = False) -> Iterator[UserEdit]:
    with open_store(settings, create=create) as store, store.users.editing(who) as edit:
        yield edit


@dataclass
class KnownRegions:
    """The regions that a user may answer for. They are read once, and only if a role needs them."""

    settings: Settings

    @cached_property
    def names(self) -> list[str]:
        with open_store(self.settings.store) as store:
            plan = store.runs.latest("planned")
            day = plan.date if plan else self.settings.schedule.today()
            return sorted(books_with_regions(self.settings, store, day).owned)

    def for_role(self, role: str, given: Sequence[str]) -> list[str] | None:
        """Return the regions' standard names. A text may list several, with ; or | or a comma."""
        if role not in ROLES:
            raise InputError(f'"{role}" is not a role. Give one of: {", ".join(ROLES)}.')
        if (role == "region") != bool(given):
            raise InputError(
                "The role region needs at least one region, and no other role has any."
            )
        return list(dict.fromkeys(name for text in given for name in self._listed(text))) or None

    def _listed(self, text: str) -> list[str]:
        try:
            return [text if text in self.names else known_place(text, self.settings, self.names)]
        except InputError:
            parts = [
                part.strip() for part in re.split("[;|]" if re.search("[;|]", text) else ",", text)
            ]
            if len(parts) == 1 or not any(parts):
                raise
            return [name for part in parts if part for name in self._listed(part)]


def role_in_words(user: User) -> str:
    return f"region user for {', '.join(user.regions)}" if user.regions else user.role


def status_in_words(user: User, with_links: Container[str]) -> str:
    if user.disabled:
        return "disabled"
    if user.password_hash is None:
        return "invited" if user.name in with_links else "no password"
    return "locked" if user.is_locked else "active"


def _a_role(user: User) -> str:
    return f"{'an' if user.role == 'admin' else 'a'} {role_in_words(user)}"


def add(
    edit: UserEdit, name: str, role: str, regions: list[str] | None, address: str | None = None
) -> User:
    # No brackets, so that nobody can pass in the log for "root (shell)".
    if not re.fullmatch(r"\w([\w .@+'\\-]{0,98}\w)?", name):
        raise InputError(
            f'"{name}" cannot be a name. Use up to 100 letters and digits, with spaces or any of '
            ". @ + ' - \\ between them."
        )
    if other := edit.get(name):
        raise InputError(f"{other.name} is a user already. Change their role or password.")
    user = User(name=name, role=role, password_hash=None, regions=regions)
    user.address = _checked_address(address)
    edit.add(user)
    edit.log(name, f"Added {name} as {_a_role(user)}{f', at {address}' if address else ''}")
    return user


def add_user(
    settings: StoreSettings, name: str, role: str, password: str, regions: list[str] | None = None
) -> None:
    password_hash = checked_hash(password, name)
    with editing(settings, "ventplan", create=True) as edit:
        add(edit, name, role, regions).password_hash = password_hash


def set_role(edit: UserEdit, user: User, role: str, regions: list[str] | None) -> None:
    """Sign-ins and tokens have the new role from their next request."""
    if (role, set(regions or ())) != (user.role, set(user.regions or ())):
        was, user.role, user.regions = _a_role(user), role, regions
        edit.log(user.name, f"Changed {user.name} from {was} to {_a_role(user)}")


def set_address(edit: UserEdit, user: User, address: str | None) -> None:
    if (address := _checked_address(address)) != user.address:
        was, user.address = user.address or "none", address
        edit.end_link(user)  # it may have gone to the wrong person
        edit.log(user.name, f"Changed the address of {user.name} from {was} to {address or 'none'}")


def disable(edit: UserEdit, user: User) -> None:
    if not user.disabled:
        user.disabled = True
        edit.log(user.name, f"Disabled {user.name}{_end_access(edit, user)}")


def enable(edit: UserEdit, user: User) -> None:
    if user.disabled:
        user.disabled = False
        edit.log(user.name, f"Enabled {user.name}")


def remove(edit: UserEdit, user: User) -> None:
    edit.log(user.name, f"Removed {user.name}{_end_access(edit, user)}")
    edit.remove(user)


def _end_access(edit: UserEdit, user: User) -> str:
    """End the user's sign-ins, link and tokens. Return what the log says of the tokens."""
    edit.end_sign_ins(user)
    edit.end_link(user)
    tokens = [token for token in edit.tokens() if token.name == user.name]
    for token in tokens:
        token.revoked = True
    return ", and revoked their tokens" if tokens else ""


def _checked_address(address: str | None) -> str | None:
    try:
        return check_address(address) if address else None
    except ValueError as error:
        raise InputError(f"{error}.") from None
