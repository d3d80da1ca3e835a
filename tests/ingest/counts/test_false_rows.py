"""Rows and columns that parse, and would give a wrong figure."""

import pytest

from model.errors import InputError
from tests.ingest.files import counts, dated, figures, inventory, warnings

SITES = "region,hospital,ventilators,in_use"


@pytest.mark.parametrize(
    "label", ["Subtotal North", "North subtotal", "Total (North)", "All North hospitals", "Summe"]
)
def test_a_subtotal_among_hospitals_is_left_out_by_its_name(label):
    rows = f"{SITES}\nNorth,Ash,10,1\nNorth,Total Care,30,2\nNorth,{label},40,3\n"
    assert counts(rows) == {"North": 40}


def test_a_subtotal_of_any_name_is_left_out_if_enough_figures_agree():
    def rows(day):
        return (
            (day, f"North,Ash,10,{4 + day}"),
            (day, "North,Elm,30,9"),
            (day, f"North,Razem,40,{13 + day}"),
        )

    assert counts(dated(SITES, *rows(-1), *rows(0))) == {"North": 40}
    by_chance = "region,hospital,ventilators\nNorth,Ash,10\nNorth,Elm,30\nNorth,Oak,40\n"
    assert counts(by_chance) == {"North": 80}


@pytest.mark.parametrize("label", ["North Subtotal", "North (total)", "Gesamt"])
def test_a_subtotal_makes_no_region(label):
    assert counts(f"region,ventilators\nNorth,5\n{label},5\nSouth,7\n") == {"North": 5, "South": 7}


@pytest.mark.parametrize(
    ("name", "units", "total"), [("Mercy", 30, 40), ("Elm Medical Center", 31, 41), ("Oak", 7, 47)]
)
def test_a_new_name_with_a_vanished_sites_stock_or_name_counts_once(name, units, total):
    before = [(day, f"North,{site}") for day in (-2, -1) for site in ("Ash,10,1", "Elms,30,2")]
    data = dated(
        SITES, *before, (0, "North,Ash,10,1"), (0, f"North,{name.replace('Elm', 'Elms')},{units},2")
    )
    assert figures(data)["North", 0] == total
    assert bool(inventory(data).findings.assumptions) == (name != "Oak")


def test_a_new_site_beside_its_twin_is_no_renaming():
    data = dated(SITES, (-1, "North,Ash,10,1"), (0, "North,Ash,10,1"), (0, "North,Elm,10,1"))
    assert figures(data)["North", 0] == 20


@pytest.mark.parametrize(
    "broken", ["North\nEast", "Nor\nth East", "NorthEast\n", "North_x000D_\nEast"]
)
def test_a_line_break_in_a_name_makes_no_new_region(broken):
    data = dated("region,ventilators", (-1, "North East,5"), (0, f'"{broken}",6'))
    assert counts(data) == {"North East": 6}


@pytest.mark.parametrize("wrong", ["42,87.9", "-42,-87.9", "-87.9,42"])
def test_a_misplaced_site_is_named_and_its_region_is_placed_without_it(wrong):
    rows = (
        f"North,Elm,9,{wrong}\nNorth,Ash,9,41.9,-87.7\nSouth,Oak,9,40,-88\nHawaii,Koa,9,21,-157\n"
    )
    data = "region,hospital,ventilators,latitude,longitude\n" + rows
    found = inventory(data).coordinates
    assert found == {"North": (41.9, -87.7), "South": (40, -88), "Hawaii": (21, -157)}
    assert "Elm in North" in warnings(data)


def test_a_whole_region_with_a_lost_sign_has_no_position():
    data = "region,ventilators,lat,lon\nNorth,9,42,87.9\nSouth,9,40,-88\nWest,9,41.5,-90\n"
    assert set(inventory(data).coordinates) == {"South", "West"}


@pytest.mark.parametrize("day", ["{}.03.2030", "{} mars 2030", "2030年3月{}日"])
def test_a_column_of_dates_is_never_a_site_or_a_region(day):
    data = f"Stand,region,ventilators\n{day.format(13)},North,5\n{day.format(14)},North,6\n"
    (fault,) = inventory(data).findings.faults
    assert 'columns.date = "Stand"' in fault
    assert "site" not in fault
    for role in ("site", "region"):
        with pytest.raises(InputError, match="holds dates"):
            inventory(data, columns={role: "Stand"})


def test_in_use_that_cannot_stand_beside_other_use_is_said_to_include_it():
    header = "region,ventilators,in_use,other_use\n"
    assert "count twice" in warnings(f"{header}North,80,51,44\nSouth,150,80,70\n")
    assert warnings(f"{header}North,80,7,44\nSouth,150,80,70\n") == ""
