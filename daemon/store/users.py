"""The users, with their sign-ins, tokens and links, and the log of changes to them."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import bindparam, func
from sqlmodel import Session, col, delete, select, update

from daemon.store.sessions import Sessions
from daemon.store.tables import PasswordLink, SignIn, Token, User, UserChange
from model.errors import InputError

# Each request asks these, and building a query takes longer than running it.
_ROLES = select(User.role).distinct()
_USER = select(User).where(col(User.name) == bindparam("name"))
_SIGN_IN = select(SignIn).where(col(SignIn.digest) == bindparam("digest"))
_TOKENS = select(Token).where(~col(Token.revoked)).order_by(col(Token.id))
_TOKEN = _TOKENS.where(col(Token.digest) == bindparam("digest"))


def digest(secret: str) -> str:
    """What is stored of a random secret. Unlike a password, it needs no slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()


def require_enabled(user: User) -> None:
    if user.disabled:
        raise InputError(f"{user.name} is disabled. Enable them first.")


class UserEdit:
    """One transaction on the users. Whatever is changed in one of `users` is stored."""

    def __init__(self, session: Session, who: str) -> None:
        self._session, self._who = session, who
        self.users = {user.name.casefold(): user for user in session.exec(select(User))}
        self.changes: list[str] = []

    def get(self, name: str) -> User | None:
        return self.users.get(name.strip().casefold())

    def find(self, name: str) -> User:
        if (user := self.get(name)) is None:
            raise InputError(f'There is no user "{name}". `ventplan users` lists them.')
        return user

    @property
    def admins(self) -> list[str]:
        return [u.name for u in self.users.values() if u.role == "admin" and not u.disabled]

    def log(self, name: str, what: str) -> None:
        self.changes.append(what)
        self._session.add(UserChange(made=datetime.now(UTC), who=self._who, name=name, what=what))

    def add(self, user: User) -> None:
        self.users[user.name.casefold()] = user
        self._session.add(user)

    def remove(self, user: User) -> None:
        self._session.delete(self.users.pop(user.name.casefold()))

    def tokens(self) -> list[Token]:
        return list(self._session.exec(_TOKENS))

    def add_token(self, token: Token) -> None:
        self._session.add(token)
        self._session.flush()

    def link(self, user: User) -> PasswordLink | None:
        return self._session.get(PasswordLink, user.name)

    def put_link(self, link: PasswordLink) -> None:
        self._session.merge(link)

    def end_link(self, user: User) -> None:
        self._session.exec(delete(PasswordLink).where(col(PasswordLink.name) == user.name))

    def end_sign_ins(self, user: User) -> None:
        self._session.exec(delete(SignIn).where(col(SignIn.name) == user.name))


@dataclass(frozen=True)
class Users:
    _db: Sessions

    def listed(self) -> list[User]:
        return self._db.all(select(User).order_by(col(User.name)))

    def roles(self) -> set[str]:
        """The roles that any user has."""
        return {row.role for row in self._db.rows(_ROLES)}

    def find(self, name: str) -> User | None:
        """Find the user of this name, ignoring case."""
        name = name.strip()
        found = self._db.all(_USER, name=name) if name.isprintable() else []
        if name and not found:
            alike = (n for n in self._db.all(select(User.name)) if n.casefold() == name.casefold())
            found = [user for other in alike for user in self._db.all(_USER, name=other)]
        return next(iter(found), None)

    @contextmanager
    def editing(self, who: str, dry_run: bool = False) -> Iterator[UserEdit]:
        """Store all of an edit or none. It takes no lease, so it never waits for a plan."""
        with self._db.write_without_lease() as session:
            edit = UserEdit(session, who)
            admins = edit.admins
            yield edit
            if admins and not edit.admins:
                raise InputError(
                    f"{admins[-1]} is the last admin, so nothing is changed. Make someone else an "
                    "admin first."
                )
            if dry_run:
                session.rollback()

    def changes(self, name: str | None = None, after: int = 0) -> list[UserChange]:
        """The log, or one user's part of it, oldest first."""
        log = select(UserChange).where(UserChange.id > after).order_by(col(UserChange.id))
        return self._db.all(log.filter_by(name=name) if name else log)

    def last_change(self) -> int:
        return self._db.first(select(func.max(UserChange.id))) or 0

    def tokens(self) -> list[Token]:
        """Those that are not revoked."""
        return self._db.all(_TOKENS)

    def token(self, digest: str) -> Token | None:
        return next(iter(self._db.all(_TOKEN, digest=digest)), None)

    def note_use(self, token: Token, now: datetime) -> None:
        with self._db.write_without_lease() as session:
            session.exec(update(Token).filter_by(id=token.id).values(last_used=now))

    def links(self) -> list[PasswordLink]:
        """Those that have not expired."""
        return self._db.all(select(PasswordLink).where(PasswordLink.expires > datetime.now(UTC)))

    def sign_in(self, digest: str) -> SignIn | None:
        return next(iter(self._db.all(_SIGN_IN, digest=digest)), None)

    def add_sign_in(self, sign_in: SignIn, expired_before: float) -> None:
        with self._db.write_without_lease() as session:
            session.exec(delete(SignIn).where(col(SignIn.began) < expired_before))
            session.add(sign_in)

    def end_sign_in(self, digest: str) -> None:
        with self._db.write_without_lease() as session:
            session.exec(delete(SignIn).where(col(SignIn.digest) == digest))
