"""Inventories with a row for each hospital or age group, which are summed to regions."""

from datetime import timedelta

import pytest

from ingest.counts.inventory_reader import read_inventory
from ingest.feed_settings import InventoryFeed
from tests.ingest.files import START, counts, dated, document, figures, inventory, warnings

SITES = "region,hospital,ventilators,in_use"


@pytest.mark.parametrize(
    ("column", "names"), [("Hospital", ("Elm", "Fir")), ("facility_id", (1, 2))]
)
def test_parts_with_equal_counts_are_summed(column, names):
    text = f"region,{column},ventilators\nA,{names[0]},20\nA,{names[1]},20\nB,{names[0]},5\n"
    assert (counts(text), warnings(text)) == ({"A": 40, "B": 5}, "")


@pytest.mark.parametrize("second", [20, 30])
def test_rows_that_another_column_tells_apart_are_held_until_it_is_named(second):
    text = f"region,Klinik,ventilators\nA,Elm,20\nA,Fir,{second}\n"
    assert 'inventory.columns.site = "Klinik"' in inventory(text).findings.faults[0]
    assert counts(text, columns={"site": "Klinik"}) == {"A": 20 + second}


def test_rows_that_nothing_tells_apart_count_once_with_a_warning():
    text = "region,ventilators,notes\nA,20,\nA,20,sent again\n"
    assert counts(text) == {"A": 20}
    assert "row 3: skipped repeats" in warnings(text)


def test_rows_that_each_give_another_figure_are_one_count():
    found = inventory("region,form,ventilators,in_use\nA,stock,20,\nA,patients,,5\n")
    assert [(c.ventilators, c.in_use) for c in found.counts] == [(20, 5)]
    assert found.findings.faults == found.findings.warnings == []


def test_a_column_that_counts_patients_in_hospital_names_no_site():
    text = dated("region,hospital,ventilators", (-1, "A,310,20"), (0, "A,320,20"))
    assert counts(text) == {"A": 20}


@pytest.mark.parametrize("skip", [[], [(0, "A,Fir,,")], [(0, "A,Fir,30,<5")]])
def test_a_site_that_skips_a_day_is_no_loss_of_units_or_fall_in_need(skip):
    text = dated(SITES, (-1, "A,Elm,20,5"), (-1, "A,Fir,30,9"), (0, "A,Elm,21,6"), *skip)
    assert figures(text) == {("A", -1): 50, ("A", 0): 51}
    assert figures(text, "in_use") == {("A", -1): 14, ("A", 0): 15}
    assert "Fir in A" in warnings(text)


@pytest.mark.parametrize("name", ["ST. ELM", "St El m", "<b>St Elm</b>&nbsp;", "Elm Trust"])
def test_a_site_that_is_spelt_another_way_or_has_an_alias_counts_once(name):
    rows = [(-1, f"A,{name},20,5"), (0, "A,St Elm,20,5"), (-1, "A,Fir,1,0"), (0, "A,Fir,1,0")]
    assert counts(dated(SITES, *rows), aliases={"Elm Trust": "St Elm"}) == {"A": 21}


def test_a_site_is_carried_only_so_long():
    text = dated(SITES, (-4, "A,Fir,30,9"), *((day, "A,Elm,20,5") for day in range(-4, 1)))
    assert list(figures(text, carry_days=2).values()) == [50, 50, 50, 20, 20]
    assert "Fir in A (last on 2030-04-09): no longer counted" in warnings(text, carry_days=2)


def test_a_site_last_heard_before_the_weeks_that_are_read_still_counts_in_them():
    text = dated(SITES, (-22, "A,Fir,30,9"), *((day, "A,Elm,20,5") for day in range(-40, 1)))
    assert next(iter(figures(text).items())) == (("A", -20), 50)


def test_a_list_of_sites_each_with_its_own_date_is_one_count():
    text = dated(SITES, (-90, "A,Fir,30,9"), (0, "A,Elm,20,5"))
    assert figures(text) == {("A", 0): 50}


def test_need_that_one_site_never_gave_is_missing_and_not_smaller():
    text = "region,hospital,ventilators,in_use,waiting\nA,Elm,20,5,3\nA,Fir,30,,\n"
    assert [(c.ventilators, c.in_use, c.waiting) for c in inventory(text).counts] == [(50, None, 3)]
    assert "Fir in A: no in_use" in warnings(text)


@pytest.mark.parametrize(
    "row", ["A,Total,50", "A,All hospitals,50", "A,,50", "A,A,50", ",Total,50"]
)
def test_a_total_beside_its_sites_is_not_added(row):
    text = f"region,hospital,ventilators\nA,All Saints,20\nA,Total Care,30\n{row}\nstockpile,,7\n"
    assert (counts(text), warnings(text)) == ({"A": 50, "stockpile": 7}, "")


def test_a_total_that_differs_and_a_row_without_a_site_are_reported():
    text = "region,hospital,ventilators\nA,Elm,20\nA,Fir,30\n"
    assert "total row differs" in warnings(text + "A,Total,80\n")
    assert "names no site" in inventory(text + "A,,80\n").findings.faults[0]


def test_earlier_files_that_name_sites_another_way_are_not_added():
    def total(before):
        file = document("region,hospital,ventilators\nA,Elm,20\n")
        earlier = [(document(f"region,hospital,ventilators\n{before}"), START - timedelta(1))]
        return read_inventory(file, InventoryFeed(), {}, START, earlier=earlier).newest()

    assert total("A,ELM,19\nA,Fir,30\n") == {"A": 50}
    assert total("A,H1,19\nA,H2,30\n") == {"A": 20}
