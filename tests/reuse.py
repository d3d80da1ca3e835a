"""Caches that spare the tests from parsing the same files, migrating and compiling again."""

import sqlite3
from copy import deepcopy

from alembic import command
from sqlalchemy import event, inspect

from daemon.feeds import forecast_feed, inventory_feed
from daemon.store import database
from ingest.counts import inventory_reader
from ingest.forecast import forecast_reader
from ingest.table import table

_SMALL = 20_000  # bytes or cells; what is larger seldom comes twice, and would only fill memory
_tables, _inventories, _forecasts, _numbers, _marks, _schemas, _engines = ({} for _ in range(7))


def _cached(cache, key, work):
    """Return the cached result of `work()`. An exception is not cached."""
    if key not in cache:
        cache[key] = work()
    return cache[key]


def remember_readings(patch):
    """A small file that was read with the same settings for the same day is not parsed again."""
    read_table, read_inventory = inventory_reader.read_table, inventory_reader.read_inventory
    parse_numbers, decimal_mark = table.parse_numbers, table.decimal_mark

    def cached_read_table(document, feed, recognise, wanted, **options):
        def read():
            return read_table(document, feed, recognise, wanted, **options)

        if len(document.data) > _SMALL:
            return read()
        return _cached(_tables, (document, repr(feed), wanted), read).fresh()

    def cached_read_inventory(document, feed, aliases, today, known, resource, earlier, *more):
        key = (document, repr((feed, aliases, today, known, resource, more)))
        if key in _inventories:
            return deepcopy(_inventories[key])
        looked_back = []

        def watched_earlier_files():
            looked_back.append(True)
            yield from earlier

        files = watched_earlier_files()
        found = read_inventory(document, feed, aliases, today, known, resource, files, *more)
        if not looked_back and len(document.data) <= _SMALL:
            # Only a reading that used no earlier file depends on the key alone.
            _inventories[key] = deepcopy(found)
        return found

    class ForecastFile(forecast_reader.ForecastFile):
        def __init__(self, document, feed, aliases):
            super().__init__(document, feed, aliases)
            self._key = len(document.data) <= _SMALL and (document, repr((feed, aliases)))

        def select(self, scope):
            select = super().select
            if not self._key:
                return select(scope)
            return deepcopy(_cached(_forecasts, (self._key, scope), lambda: select(scope)))

    def cached_by_cells(cache, work):
        def remembered(cells, *more):
            if len(cells) > _SMALL:
                return work(cells, *more)
            key = (tuple(cells.tolist()), tuple(cells.index.tolist()), cells.name, more)
            return deepcopy(_cached(cache, key, lambda: work(cells, *more)))

        return remembered

    patch.setattr(inventory_reader, "read_table", cached_read_table)
    patch.setattr(forecast_reader, "read_table", cached_read_table)
    patch.setattr(inventory_feed, "read_inventory", cached_read_inventory)
    patch.setattr(forecast_feed, "ForecastFile", ForecastFile)
    patch.setattr(table, "parse_numbers", cached_by_cells(_numbers, parse_numbers))
    patch.setattr(table, "decimal_mark", cached_by_cells(_marks, decimal_mark))


def remember_schema(patch):
    """A new SQLite database gets a copy of what the migrations made of the first one."""
    upgrade = command.upgrade

    def cached_upgrade(config, revision):
        connection = config.attributes["connection"]
        driver = connection.connection.driver_connection
        if not isinstance(driver, sqlite3.Connection) or inspect(connection).get_table_names():
            upgrade(config, revision)
        elif revision in _schemas:
            for statement in _schemas[revision]:
                driver.execute(statement)
        else:
            upgrade(config, revision)
            _schemas[revision] = list(driver.iterdump())[1:-1]  # without BEGIN and COMMIT

    patch.setattr(command, "upgrade", cached_upgrade)


def remember_statements(patch):
    """A test's new database need not compile its queries anew, nor wait for the disk."""
    create = database._sqlite_engine

    def sharing_engine(url):
        engine = create(url)
        first = _engines.setdefault("first", engine)
        engine.dialect, engine._compiled_cache = first.dialect, first._compiled_cache
        event.listen(engine, "connect", lambda driver, _: driver.execute("PRAGMA synchronous = 0"))
        return engine

    patch.setattr(database, "_sqlite_engine", sharing_engine)
