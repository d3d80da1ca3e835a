"""Find the tables in JSON: records, rows, columns, a map by region, or JSON lines."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from ingest.fetch.service_reply import ReplyPage
from model.errors import InputError

_WRAPPERS = {"data", "result", "results", "regions", "inventory", "payload", "d"}


def json_tables(text: str, name: str) -> Iterator[tuple[str, list[list[Any]]]]:
    """Yield the path and the rows, header first, of each table in the text."""
    try:
        try:
            data = json.loads(text, object_pairs_hook=partial(_no_repeated_keys, name))
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            data = [json.loads(line) for line in text.splitlines() if line.strip()]
        page = ReplyPage(data)
        if page.has_more(len(page.records or ())):
            raise InputError(
                f"{name}: says that it is only one page of a longer reply, so rows are missing. "
                "Save all rows, or give the service's URL as the source, which is read to its end."
            )
        yield from _tables_in(data if page.grid is None else page.grid, "")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON, or cut short ({error}).") from None


def _no_repeated_keys(name: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record and record[key] != value:
            raise InputError(f'{name}: "{key}" appears twice with different values. Keep one.')
        record[key] = value
    return record


def _tables_in(data: Any, path: str) -> Iterator[tuple[str, list[list[Any]]]]:
    """Yield the path and the rows of every table-shaped part of a JSON value."""
    if isinstance(data, list) and data:
        if all(isinstance(record, list) for record in data):
            yield path, data
        elif all(isinstance(record, dict) for record in data):
            # ArcGIS and GeoJSON feeds wrap each record.
            records = [r.get("attributes") or r.get("properties") or r for r in data]
            header = list(dict.fromkeys(key for record in records for key in record))
            yield path, [header, *([record.get(key) for key in header] for record in records)]
    elif isinstance(data, dict) and data:
        yield from _tables_in_object(data, path)


def _tables_in_object(data: dict[str, Any], path: str) -> Iterator[tuple[str, list[list[Any]]]]:
    values = list(data.values())
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        yield from _tables_in([data["columns"], *data["data"]], path)
    elif _are_columns(values):
        yield path, [list(data), *map(list, zip(*values, strict=True))]
    elif all(isinstance(v, int | float) or v is None for v in values):
        yield path, [["region", "count"], *map(list, data.items())]
    else:
        if all(isinstance(v, dict) for v in values):
            yield from _tables_in([{"region": key} | v for key, v in data.items()], path)
            # The other way round, {column: {row: value}}, is what pandas writes.
            by_row = [[v.get(row) for v in values] for row in values[0]]
            yield path, [list(data), *by_row]
        for key, value in data.items():
            if isinstance(value, list) or (isinstance(value, dict) and key.lower() in _WRAPPERS):
                yield from _tables_in(value, f"{path}/{key}".lstrip("/"))


def _are_columns(values: list[Any]) -> bool:
    same_length = all(isinstance(v, list) and len(v) == len(values[0]) for v in values)
    return same_length and not any(isinstance(v[0], dict | list) for v in values if v)
