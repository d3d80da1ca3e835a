"""The console's named users, and their sign-ins."""

from dataclasses import dataclass

from sqlalchemy import bindparam
from sqlmodel import col, delete, select

from daemon.store.sessions import Sessions
from daemon.store.tables import SignIn, User

# Each request asks these, and building a query takes longer than running it.
_ROLES = select(User.role).distinct()
_USER = select(User).where(col(User.name) == bindparam("name"))
_SIGN_IN = select(SignIn).where(col(SignIn.digest) == bindparam("digest"))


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

    def put(self, user: User) -> None:
        with self._db.write() as session:
            session.merge(user)

    def remove(self, user: User) -> None:
        with self._db.write() as session:
            session.exec(delete(User).where(col(User.name) == user.name))

    def sign_in(self, digest: str) -> SignIn | None:
        return next(iter(self._db.all(_SIGN_IN, digest=digest)), None)

    def add_sign_in(self, sign_in: SignIn, expired_before: float) -> None:
        with self._db.write_without_lease() as session:
            session.exec(delete(SignIn).where(col(SignIn.began) < expired_before))
            session.add(sign_in)

    def end_sign_in(self, digest: str) -> None:
        with self._db.write_without_lease() as session:
            session.exec(delete(SignIn).where(col(SignIn.digest) == digest))
