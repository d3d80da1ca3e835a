"""A stock system's export: each other column is understood, or named with a setting that works."""

import re
import tomllib

import pytest

from ingest.feed_settings import ShipmentsFeed
from ingest.moves.shipments_reader import read_shipments
from model.errors import InputError, on_one_screen
from tests.ingest.files import START, dated, document

OUT, BACK = ("stockpile", "North"), ("North", "stockpile")


def read(header, *rows, **options):
    file = document(dated(header, *rows))
    return read_shipments(file, ShipmentsFeed(**options), {}, ["North", "South"], START)


def moved(header, *rows, warns=False, **options):
    """{(source, target, days from the start): units}"""
    found = read(header, *rows, **options)
    assert (found.findings.faults, bool(found.findings.warnings)) == ([], warns)
    return {(r.source, r.target, (r.leaves - START).days): r.units for r in found.rows}


def north(header, *rows, **options):
    """{days from the start: units}, of rows from the stockpile to North."""
    rows = ((day, f"stockpile,North,{cells}") for day, cells in rows)
    return {key[2]: n for key, n in moved(f"from,to,{header}", *rows, **options).items()}


def shipped(column, *cells, **options):
    rows = ((-n, f"{10 + n},{cell}") for n, cell in enumerate(cells))
    return list(north(f"units,{column}", *rows, **options).values())


def settings_in(text):
    """Each setting that a message offers."""
    pattern = r"(?:columns\.\w+|ignore_columns|where) = (?:\{.*?\}|\[.*?\]|\".*?\")"
    return [tomllib.loads(found) for found in re.findall(pattern, text)]


@pytest.mark.parametrize(
    ("column", "off", "left"),
    [
        ("status", "cancelled", "Delivered"),
        ("Order Status", "DRAFT", "in_transit"),
        ("Zustand", "storniert", "unterwegs"),
        ("notes", "Void", "by air"),
        ("is_cancelled", "TRUE", ""),
        ("deleted_at", "2030-04-13 09:12:00", "NULL"),
        ("VoidedOn", "2030-04-13", "0000-00-00"),
        ("removed", "1", "0"),
        ("removed_at", "1773400000", ""),
        ("cancel_reason", "sent by mistake", ""),
        ("active", "false", "true"),
        ("shipped", "N", "Y"),
        ("dispatched", "0", "1"),
    ],
)
def test_a_row_that_was_called_off_ships_nothing(column, off, left):
    assert shipped(column, off, left) == [0, 11]


def test_so_it_is_with_a_row_for_each_region():
    assert moved("region,send,recall,status", (0, "North,30,,canceled")) == {(*OUT, 0): 0}


@pytest.mark.parametrize(
    ("column", "cells", "units"),
    [
        ("status", ("pending", "shipped", "cancelled"), [11, 0]),
        ("event", ("packed", "shipped", "delivered"), [11, 12]),
        ("state", ("pending", "shipped"), [11]),
        ("item", ("N95 mask", "Ventilator", "Ventilator circuit"), [11]),
        ("what", ("gloves", "ventilators"), [11]),
        ("product", ("LTV 1200", "LTV 1200"), [10, 11]),
        ("type", ("Adjustment", "Issue"), [11]),
        ("direction", ("B", "out"), [11]),
    ],
)
def test_an_unclear_value_is_refused_with_settings_that_work(column, cells, units):
    with pytest.raises(InputError, match=cells[0]) as refusal:
        shipped(column, *cells)
    ignoring, picking = settings_in(str(refusal.value))
    assert shipped(column, *cells, **picking) == units
    assert shipped(column, *cells, **ignoring) == [10, 11, 12][: len(cells)]


@pytest.mark.parametrize(
    "header",
    [
        "quantity,quantity_shipped",
        "qty,ShippedQty",
        "units,dispatched",
        "quantity,No. shipped",
        "qty_ordered,QTYISSUED",
        "quantity,Menge geliefert",
    ],
)
def test_the_quantity_that_left_outranks_the_one_that_was_ordered(header):
    assert north(header, (-1, "60,10"), (-2, "8,0"), (-3, "7,")) == {-1: 10, -2: 0, -3: 0}


@pytest.mark.parametrize("column", ["date_shipped", "shipped_at", "Dispatch Date", "ship_date"])
def test_units_leave_on_the_day_of_shipping_and_not_before(column):
    rows = (-3, "4,2030-04-10"), (-2, "55,"), (-5, "9,2030-04-12")
    assert north(f"qty,{column}", *rows) == {-3: 4, -2: 0, -5: 0, -1: 9}


def test_the_actual_day_outranks_the_planned_one():
    row = (-4, "5,2030-04-10,2030-04-12")
    assert north("qty,ship_date,actual_ship_date", row, ignore_columns="ship_date")[-1] == 5


def test_a_row_that_says_it_left_needs_its_day():
    found = read("from,to,qty,shipped_on,status", (0, "stockpile,North,5,,delivered"))
    assert "date is missing" in found.findings.faults[0]


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("verladen", ("3", "11")),
        ("qty_delivered", ("0", "11")),
        ("approved_qty", ("3", "11")),
        ("backordered", ("4", "0")),
        ("Faktor", ("6", "6")),
        ("abgang", ("", "2030-04-12")),
        ("flag7", ("Y", "N")),
        ("kind", ("A", "B")),
        ("Bewegung", ("customer return", "to customer")),
    ],
)
def test_a_column_that_could_matter_is_named_until_a_setting_settles_it(column, cells):
    rows = ((-n, f"stockpile,North,{10 + n},{cell}") for n, cell in enumerate(cells))
    (warning,) = read(f"from,to,units,{column}", *rows).findings.warnings
    assert f'"{column}"' in warning
    assert shipped(column, *cells, **settings_in(warning)[-1]) == [10, 11]


def test_the_named_column_can_be_read_instead():
    (warning,) = read("from,to,qty,verladen", (0, "stockpile,North,60,10")).findings.warnings
    readings = [north("qty,verladen", (0, "60,10"), **one) for one in settings_in(warning)]
    assert readings == [{0: 10}, {0: 600}, {0: 60}]
    rows = (-2, "5,2030-04-12"), (-3, "9,")
    assert north("qty,abgang", *rows, columns={"date": "abgang"}) == {-1: 5, -3: 0}


def test_a_mapping_is_obeyed_but_a_better_column_is_named():
    options = {"columns": {"units": "qty"}, "warns": True}
    assert north("qty,qty_shipped", (-1, "60,10"), **options) == {-1: 60}


def test_an_ordinary_export_gets_no_warning():
    header = (
        "units,shipment_id,line,status,carrier,type,weight_kg,unit_cost,urgent,uom,created_at,"
        "received_on,qty_received,eta,notes,deleted_at,is_return"
    )
    rows = [
        (-3, "20,S1,1,delivered,Acme,Issue,400,9000,yes,each,2030-04-09,2030-04-12,20,,,,no"),
        (-1, "20,S2,1,in transit,Bolt,Issue,400,9000,no,each,2030-04-11,,0,2030-04-14,dock 2,,no"),
        (-1, "5,S3,2,shipped,Acme,Transfer,100,9000,no,EA,2030-04-12,,,,,,no"),
    ]
    assert north(header, *rows) == {-3: 20, -1: 25}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("header", ["shipment_id,status", "Order No,event", "tracking,stage"])
def test_a_shipment_with_a_row_for_each_status_counts_once(header, order):
    rows = [(-4, "20,S-41,packed"), (-3, "20,S-41,shipped"), (-2, "20,S-41,in transit")]
    rows += [(-1, "20,S-41,delivered"), (-3, "20,S-42,shipped"), (-1, "7,S-43,shipped")]
    rows += [(0, "7,S-43,cancelled")]
    assert north(f"units,{header}", *rows[::order]) == {-3: 40, -1: 0}


def test_a_deleted_row_does_not_cancel_its_replacement():
    rows = (-2, "20,S1,shipped,2030-04-11"), (-2, "20,S1,shipped,")
    assert north("units,shipment_id,status,deleted_at", *rows) == {-2: 20}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("units,status", "20,shipped", "20,delivered"),
        ("id,units,status", "1,20,shipped", "2,20,in transit"),
        ("shipment,units,status", "S1,20,shipped", "S1,18,delivered"),
    ],
)
def test_rows_that_may_be_steps_of_one_shipment_are_refused(header, first, second):
    with pytest.raises(InputError, match="row 3: may be a later status"):
        north(header, (-2, first), (-1, second))
    assert len(north(header, (-2, first), (-1, second), columns={"id": []})) == 2


@pytest.mark.parametrize(("column", "units"), [("shipment_id", 10), ("order_no", 20)])
def test_rows_that_only_share_an_id_get_a_warning(column, units):
    table = f"units,{column}", (-1, "10,A7"), (-1, "10,A7")
    assert north(*table, warns=True) == {-1: units}
    assert north(*table, columns={"id": column}) == {-1: 10}
    assert north(*table, columns={"id": []}) == {-1: 20}


def test_shipments_of_one_day_add_up_and_arrive_with_the_last():
    rows = [(-1, f"stockpile,North,{n},L{n},2030-04-{12 + n}") for n in (1, 3, 2)]
    (row,) = read("from,to,units,lot,arrives", *rows).rows
    assert (row.units, row.arrives.day) == (6, 15)
    assert north("units,shipment,lot", (-1, "5,S1,A"), (-1, "5,S1,B")) == {-1: 10}
    assert north("units", (-1, "5"), (-1, "5"), warns=True) == {-1: 10}


@pytest.mark.parametrize(
    ("header", "cells", "units", "warns"),
    [
        ("quantity,pack_size", "8,6", 48, True),
        ("qty,Units per Case", "8,6", 48, True),
        ("units,pack_size", "48,6", 48, True),
        ("units,packs,pack_size", "48,8,6", 48, False),
        ("quantity,pack_size", "8,1", 8, False),
        ("quantity,uom", "8,Box of 6", 48, False),
        ("quantity,uom,case_size", "8,case,6", 48, False),
        ("quantity,uom,case_size", "8,each,6", 8, False),
    ],
)
def test_packs_become_units(header, cells, units, warns):
    assert north(header, (-1, cells), warns=warns) == {-1: units}


def test_a_setting_says_whether_a_quantity_counts_packs():
    (warning,) = read("from,to,qty,pack_size", (0, "stockpile,North,8,6")).findings.warnings
    readings = [north("qty,pack_size", (0, "8,6"), **one) for one in settings_in(warning)]
    assert readings == [{0: 48}, {0: 8}]


def test_packs_of_no_stated_size_are_refused():
    with pytest.raises(InputError, match='"pallet" under "unit"'):
        north("quantity,unit", (0, "2,pallet"))


@pytest.mark.parametrize(
    ("column", "out", "back"),
    [
        ("type", "Issue", "Return"),
        ("Movement", "OUT", "IN"),
        ("is_return", "0", "1"),
        ("returned", "no", "yes"),
        ("Vorgang", "Ausgabe", "Rückgabe"),
        ("txn_type", "Stock transfer", "Customer return"),
    ],
)
def test_a_return_goes_back_to_the_stockpile(column, out, back):
    right = {(*OUT, -2): 4, (*BACK, -1): 25}
    assert moved(f"region,sent,{column}", (-2, f"North,4,{out}"), (-1, f"North,25,{back}")) == right
    header, sent = f"from,to,units,{column}", (-2, f"stockpile,North,4,{out}")
    assert moved(header, sent, (-1, f"North,stockpile,25,{back}")) == right
    as_sent = (-1, f"stockpile,North,-25,{back}")
    assert moved(header, sent, as_sent, warns=True) == right
    assert moved(header, sent, as_sent, where={column: [out, back]}) == right


@pytest.mark.parametrize("remark", ["please return pallets", "no returns", "pending"])
def test_a_remark_is_neither_a_return_nor_a_status(remark):
    assert moved("region,sent,notes", (-1, f"North,25,{remark}")) == {(*OUT, -1): 25}


def test_a_1_under_returned_may_be_a_unit_or_a_flag():
    table = "region,sent,returned", (-1, "North,25,1")
    assert moved(*table, warns=True) == {(*OUT, -1): 25, (*BACK, -1): 1}
    assert moved(*table, columns={"recall": []}) == {(*BACK, -1): 25}


def test_versions_of_one_shipment_get_a_warning():
    assert north("shipment,units,version", (-1, "S1,20,1"), (-1, "S1,25,2"), warns=True)


def test_a_blank_quantity_is_called_that():
    (fault,) = read("from,to,units", (0, "stockpile,North,")).findings.faults
    (warning,) = read("region,send,recall", (0, "North,,"), (0, "South,,3")).findings.warnings
    assert "row 2: the row has no quantity" in fault
    assert "row 2: the row has no quantity" in warning


def test_a_thousand_faults_fit_on_a_screen_and_hide_no_cause():
    rows = [(-n, f"stockpile,Place {n},5") for n in range(600)]
    rows += [(-n, "North,North,5") for n in range(600)] + [(0, "stockpile,North,many")]
    faults = read("from,to,units", *rows).findings.faults
    assert len(faults) < 12
    for cause in ("not in the inventory", "595 more", "both ends", '"many"'):
        assert cause in " ".join(faults)


def test_so_do_faults_that_have_nothing_in_common():
    assert len(on_one_screen(f"Mend {'x' * n}." for n in range(200))) <= 21
