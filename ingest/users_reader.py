"""Read a table of users: their names, addresses, roles and regions."""

from dataclasses import dataclass

from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.findings import quoted
from ingest.table.header import Columns, Header
from ingest.table.table_reader import read_table

_NAMES = {
    "name": "username login user name names fullname",
    "address": "email emailaddress mail mailaddress address addresses",
    "role": "role roles",
    "regions": "regions region hospitals hospital places place",
}


class _UsersFile(Feed):
    section = "users"
    has_settings = False


_FILE = _UsersFile(max_unpacked_mb=50, max_rows=20_000, max_regions=20_000)


@dataclass(frozen=True)
class UserRow:
    number: int  # in the file
    name: str
    address: str
    role: str
    regions: str


@dataclass(frozen=True)
class UserTable:
    name: str
    rows: list[UserRow]
    notes: list[str]  # what was skipped or guessed


def read_users(document: Document) -> UserTable:
    def recognise(header: Header) -> Columns | None:
        columns = header.roles(_NAMES, {}) or {}
        # The table reader knows the column that names each row as "region".
        return columns | {"region": columns["name"]} if columns.keys() >= {"name", "role"} else None

    table = read_table(document, _FILE, recognise, "name and role")
    cells = (table.text(role) if role in table else [""] * len(table) for role in _NAMES)
    rows = [UserRow(int(n), *row) for n, *row in zip(table.frame.index, *cells, strict=True)]
    notes = [*table.findings.warnings, *table.findings.notes]
    if unread := [label for label in table.unread_columns.values() if label]:
        notes.append(f"{table.name}: does not read {quoted(unread)}.")
    return UserTable(table.name, rows, notes)
