"""A shipments feed's columns of status and item."""

import tomllib

import pytest

from ingest.feed_settings import ShipmentsFeed
from ingest.moves.shipments_reader import read_shipments
from model.errors import InputError
from tests.ingest.files import START, dated, document


def shipped(column, *cells, **options):
    rows = ((-n, f"stockpile,North,{10 + n},{cell}") for n, cell in enumerate(cells))
    file = document(dated(f"from,to,units,{column}", *rows))
    found = read_shipments(file, ShipmentsFeed(**options), {}, ["North"], START)
    assert found.findings.faults == []
    return [row.units for row in found.rows]


@pytest.mark.parametrize(
    ("column", "off", "left"),
    [
        ("status", "cancelled", "Delivered"),
        ("Order Status", "DRAFT", "in_transit"),
        ("Zustand", "storniert", "unterwegs"),
        ("notes", "Void", "by air"),
        ("is_cancelled", "TRUE", ""),
    ],
)
def test_a_row_that_was_called_off_ships_nothing(column, off, left):
    assert shipped(column, off, left) == [0, 11]


def test_so_it_is_with_a_row_for_each_region():
    file = document(dated("region,send,recall,status", (0, "North,30,,canceled")))
    (row,) = read_shipments(file, ShipmentsFeed(), {}, ["North"], START).rows
    assert (row.target, row.units) == ("North", 0)


@pytest.mark.parametrize(
    ("column", "cells", "units"),
    [
        ("status", ("pending", "shipped", "cancelled"), [11, 0]),
        ("item", ("N95 mask", "Ventilator", "Ventilator circuit"), [11]),
        ("what", ("gloves", "ventilators"), [11]),
        ("product", ("LTV 1200", "LTV 1200"), [10, 11]),
    ],
)
def test_an_unclear_status_or_item_is_refused_with_a_filter_that_works(column, cells, units):
    with pytest.raises(InputError, match=cells[0]) as refusal:
        shipped(column, *cells)
    assert shipped(column, *cells, **tomllib.loads(str(refusal.value).splitlines()[-1])) == units
