"""Small inputs of our own making, and short ways to read them."""

import io
import zipfile
from datetime import date, timedelta

import openpyxl

from ingest.counts.inventory_reader import read_inventory
from ingest.feed_settings import ForecastFeed, InventoryFeed
from ingest.fetch.document import Document
from ingest.forecast.forecast_reader import ForecastFile
from ingest.table.region_day_array import Scope

START = date(2030, 4, 13)


def document(data, name="file.csv"):
    return Document(name, data.encode() if isinstance(data, str) else data)


def inventory(data, today=START, aliases=None, known=(), **options):
    return read_inventory(document(data), InventoryFeed(**options), aliases or {}, today, known)


def figures(data, field="ventilators", **options):
    """{(region, days from the start): value}"""
    found = inventory(data, **options)
    assert found.findings.faults == []
    return {(c.region, (c.date - START).days): getattr(c, field) for c in found.counts}


def warnings(data, **options):
    return " ".join(inventory(data, **options).findings.warnings)


def dated(header, *rows):
    """A table whose rows start with their days from the start."""
    lines = [f"{START + timedelta(day)},{row}" for day, row in rows]
    return "\n".join([f"date,{header}", *lines]) + "\n"


def counts(data, **options):
    found = inventory(data, **options)
    assert found.findings.faults == []
    return found.newest()


def forecast(data, regions=("A", "B"), start=START, days=3, aliases=None, **options):
    file = ForecastFile(document(data), ForecastFeed(**options), aliases or {})
    return file.select(Scope(regions, start, days))


def intervals(header="region,date,lower,mean,upper", regions="AB", days=3, values="5,10,20"):
    rows = [
        f"{region},{START + timedelta(day)},{values}" for region in regions for day in range(days)
    ]
    return "\n".join([header, *rows]) + "\n"


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()
