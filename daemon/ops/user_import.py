"""Add and update many users from a table, all or none. Users whom it does not list are left."""

from collections.abc import Sequence

from daemon.ops import user_admin
from daemon.ops.user_admin import KnownRegions
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from daemon.store.users import UserEdit, digest
from ingest.findings import row_numbers
from ingest.users_reader import UserRow, UserTable
from model.errors import InputError, on_one_screen


def fingerprint(changes: Sequence[str]) -> str:
    return digest("\n".join(changes))


def changes_from(settings: Settings, who: str, table: UserTable) -> list[str]:
    """Say what importing the table would change."""
    return import_users(settings, who, table, None)


def import_users(settings: Settings, who: str, table: UserTable, shown: str | None) -> list[str]:
    """Make the changes, if they are those whose `fingerprint` was `shown`. None is a dry run."""
    by_name: dict[str, list[UserRow]] = {}
    for row in table.rows:
        by_name.setdefault(row.name.casefold(), []).append(row)
    known, dry_run = KnownRegions(settings), shown is None
    faults: dict[str, list[int]] = {}
    checked = []
    for rows in by_name.values():
        try:
            checked.append((rows, _regions(known, rows)))
        except InputError as error:
            faults.setdefault(str(error), []).extend(row.number for row in rows)
    with (
        open_store(settings.store, create=not dry_run) as store,
        store.users.editing(who, dry_run) as edit,
    ):
        for rows, regions in checked:
            try:
                _put(edit, rows, regions)
            except InputError as error:
                faults.setdefault(str(error), []).extend(row.number for row in rows)
        if faults:
            raise InputError(_in_words(table.name, faults))
        if not dry_run and edit.changes and fingerprint(edit.changes) != shown:
            raise InputError("The users have changed since, so nothing is imported. Start again.")
    return edit.changes


def _regions(known: KnownRegions, rows: Sequence[UserRow]) -> list[str] | None:
    """A user may have a row for each of their regions."""
    addresses = {row.address.casefold() for row in rows if row.address}
    if len({row.role.casefold() for row in rows}) > 1 or len(addresses) > 1:
        raise InputError(f'"{rows[0].name}" is listed with different roles or addresses.')
    return known.for_role(rows[0].role.casefold(), [row.regions for row in rows if row.regions])


def _put(edit: UserEdit, rows: Sequence[UserRow], regions: list[str] | None) -> None:
    name, role = rows[0].name, rows[0].role.casefold()
    address = next((row.address for row in rows if row.address), None)
    if user := edit.get(name):
        user_admin.set_role(edit, user, role, regions)
        user_admin.set_address(edit, user, address or user.address)
    else:
        user_admin.add(edit, name, role, regions, address)


def _in_words(name: str, faults: dict[str, list[int]]) -> str:
    causes = sorted(faults, key=faults.__getitem__)
    lines = (f"{name}, {row_numbers(faults[cause])}: {cause}" for cause in causes)
    return "\n".join([*on_one_screen(lines), "Nothing is imported."])
