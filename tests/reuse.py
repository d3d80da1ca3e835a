"""Work that hundreds of tests would repeat on the same input, done once by the real code."""

import sqlite3
from copy import deepcopy

from alembic import command
from sqlalchemy import inspect

from daemon.feeds import forecast_feed, inventory_feed
from ingest.counts import inventory_reader
from ingest.forecast import forecast_reader
from ingest.table import table

_SMALL = 20_000  # bytes or cells; what is larger seldom comes twice, and would only fill memory
_tables, _inventories, _forecasts, _numbers, _marks, _schemas = {}, {}, {}, {}, {}, {}


def _once(memory, key, work):
    """An error is not remembered."""
    if key not in memory:
        memory[key] = work()
    return memory[key]


def remember_readings(patch):
    """A small file that was read with the same settings for the same day is not parsed again."""
    read_table, read_inventory = inventory_reader.read_table, inventory_reader.read_inventory
    parse_numbers, decimal_mark = table.parse_numbers, table.decimal_mark

    def table_in(document, feed, recognise, wanted, **options):
        def read():
            return read_table(document, feed, recognise, wanted, **options)

        if len(document.data) > _SMALL:
            return read()
        return _once(_tables, (document, repr(feed), wanted), read).fresh()

    def inventory_in(document, feed, aliases, today, known, resource, earlier, has_census):
        key = (document, repr((feed, aliases, today, known, resource, has_census)))
        if key in _inventories:
            return deepcopy(_inventories[key])
        looked_back = []

        def watched():
            looked_back.append(True)
            yield from earlier

        files = watched()
        found = read_inventory(document, feed, aliases, today, known, resource, files, has_census)
        if not looked_back and len(document.data) <= _SMALL:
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
            return deepcopy(_once(_forecasts, (self._key, scope), lambda: select(scope)))

    def by_cells(memory, work):
        def remembered(cells, *more):
            if len(cells) > _SMALL:
                return work(cells, *more)
            key = (tuple(cells.tolist()), tuple(cells.index.tolist()), cells.name, more)
            return deepcopy(_once(memory, key, lambda: work(cells, *more)))

        return remembered

    patch.setattr(inventory_reader, "read_table", table_in)
    patch.setattr(forecast_reader, "read_table", table_in)
    patch.setattr(inventory_feed, "read_inventory", inventory_in)
    patch.setattr(forecast_feed, "ForecastFile", ForecastFile)
    patch.setattr(table, "parse_numbers", by_cells(_numbers, parse_numbers))
    patch.setattr(table, "decimal_mark", by_cells(_marks, decimal_mark))


def remember_schema(patch):
    """A new SQLite database gets a copy of what the migrations made of the first one."""
    upgrade = command.upgrade

    def copied(config, revision):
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

    patch.setattr(command, "upgrade", copied)
