"""The console's named users, and their sign-ins."""

from dataclasses import dataclass

from sqlmodel import col, delete, select

from daemon.store.sessions import Sessions
from daemon.store.tables import SignIn, User


@dataclass(frozen=True)
class Users:
    _db: Sessions

    def listed(self) -> list[User]:
        return self._db.all(select(User).order_by(col(User.name)))

    def roles(self) -> set[str]:
        """The roles that any user has."""
        return set(self._db.all(select(User.role).distinct()))

    def find(self, name: str) -> User | None:
        """Find the user of this name, ignoring case."""
        name = name.strip()
        if name.isprintable() and (user := self._db.first(select(User).where(User.name == name))):
            return user
        names = self._db.all(select(User.name)) if name else []
        alike = [other for other in names if other.casefold() == name.casefold()]
        return self._db.first(select(User).where(User.name == alike[0])) if alike else None

    def put(self, user: User) -> None:
        with self._db.write() as session:
            session.merge(user)

    def remove(self, user: User) -> None:
        with self._db.write() as session:
            session.exec(delete(User).where(col(User.name) == user.name))

    def sign_in(self, digest: str) -> SignIn | None:
        return self._db.first(select(SignIn).where(SignIn.digest == digest))

    def add_sign_in(self, sign_in: SignIn, expired_before: float) -> None:
        with self._db.write_without_lease() as session:
            session.exec(delete(SignIn).where(col(SignIn.began) < expired_before))
            session.add(sign_in)

    def end_sign_in(self, digest: str) -> None:
        with self._db.write_without_lease() as session:
            session.exec(delete(SignIn).where(col(SignIn.digest) == digest))
