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
