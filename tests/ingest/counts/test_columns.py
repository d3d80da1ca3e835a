"""A column is read on positive evidence, and what is left unread is warned of."""

import tomllib

import pytest

from ingest.counts.column_guess import propose_columns
from ingest.table.header import Header
from model.errors import InputError
from tests.ingest.files import START, counts, figures, inventory, warnings, workbook


@pytest.mark.parametrize(
    "label",
    [
        "Total Vents",
        "TotalVents",
        "Ventilators on hand",
        "No. of ventilators (2029)",
        "vent_capacity",
    ],
)
def test_the_usual_names_of_the_stock_are_known(label):
    text = f"County,Ventilators per 1000,{label}\nA,1,70\n"
    assert (counts(text), warnings(text)) == ({"A": 70}, "")


@pytest.mark.parametrize(
    "header",
    ["Ventilators Occupied", "on_ventilator", "Ventilators in storage", "Ventilator days",
     "Ventilators %", "Transport ventilators", "hospitalized,ventilator", "deaths,invasive_vent"],
)  # fmt: skip
def test_a_column_that_only_mentions_ventilators_is_not_the_stock(header):
    with pytest.raises(InputError, match=r"\n\[inventory.columns\]\n"):
        inventory(f"region,{header}\nA{',5' * len(header.split(','))}\n")


@pytest.mark.parametrize(
    "text",
    [
        "Zone,Vents idle,Vents busy\nA,50,20\n",
        "Zone,Ventilators,\n,Free,In use\nA,50,20\n",
        "Zone,Adult ventilators,Pediatric ventilators\nA,50,20\n",
        "Zone,Free,Occupied,Total\nA,50,20,70\n",
        f"Ventilators available\nZone,{START}\nA,70\n",
    ],
)
def test_the_mapping_in_a_refusal_can_be_pasted(text):
    with pytest.raises(InputError) as refusal:
        inventory(text)
    pasted = tomllib.loads(str(refusal.value).partition("settings:\n")[2])
    assert counts(text, **pasted["inventory"]) == {"A": 70}


def test_a_proposal_prefers_the_epidemics_patients_and_leaves_out_what_it_cannot_find():
    header = ["Area name", "Data as of", "Vents in use", "Vents in use, COVID", "Beds occupied"]
    assert propose_columns(Header(header)) == {
        "region": ["Area name"],
        "date": ["Data as of"],
        "in_use": ["Vents in use, COVID"],
    }


@pytest.mark.parametrize(
    "data",
    [
        "Region,Ventilators,,\n,In use,Free,Total\nA,20,50,70\n",
        "Region,Ventilators,Ventilators,Beds,Beds\nRegion,In use,Total,In use,Total\nA,20,70,1,2\n",
        ",Beds,,Ventilators,\nRegion,Total,In use,Total,In use\nA,2,1,70,20\n",
        workbook(
            S=[["Stock"], ["Region", "Ventilators"], [None, "In use", "Total"], ["A", 20, 70]]
        ),
        "region,ventilators,in_use\n,(units),(units)\nA,70,20\n",
    ],
    ids=["spanning", "repeated", "label below", "workbook", "a row of units"],
)
def test_a_header_on_two_rows_is_read_as_one(data):
    assert [(c.ventilators, c.in_use) for c in inventory(data).counts] == [(70, 20)]


def test_a_second_row_or_a_title_that_narrows_the_column_is_heeded():
    with pytest.raises(InputError, match="no header"):
        inventory("Region,Ventilators\n,In use\nA,20\n")
    assert 'under "Ventilators in use"' in warnings("Ventilators in use\nRegion,Count\nA,20\n")
    assert 'under "Occupied"' in warnings(",Occupied\nRegion,Ventilators\nA,20\n")


def test_dates_across_the_columns_are_a_history():
    table = "Name,4/12/30,4/13/30,4/14/30\nA,60,70,\nB,8,9,\nTotal,68,79,\n"
    right = {("A", -1): 60, ("A", 0): 70, ("B", -1): 8, ("B", 0): 9}
    assert figures(table) == right
    assert "no title says what they count" in warnings(table)
    assert warnings("Ventilators by area\n" + table) == ""
    assert warnings(table, columns={"ventilators": "value"}) == ""


@pytest.mark.parametrize(
    ("label", "cell", "role"),
    [
        ("Stand", "2030-01-02", "date"),
        ("EditDate", "1900000000000", "date"),
        ("Intubated", "4", "in_use"),
        ("COVID pts on vents", "4", "in_use"),
        ("Queue", "4", "waiting"),
    ],
)
def test_a_likely_column_that_is_not_read_is_warned_of_until_it_is_settled(label, cell, role):
    text = f"region,ventilators,{label}\nA,70,{cell}\n"
    assert f'inventory.columns.{role} = "{label}"' in warnings(text)
    assert warnings(text, columns={role: []}) == warnings(text, columns={role: label}) == ""


def test_other_columns_cause_no_warning():
    text = (
        "region,ventilators,population,zip,beds occupied,lat,notes\nA,70,1500000000,47586,3,5,ok\n"
    )
    assert warnings(text) == ""


def test_the_usual_names_of_date_and_need_are_read():
    text = (
        "region,last_update,ventilators,ventilators_in_use,patients_waiting\nA,2030-01-02,9,5,2\n"
    )
    (count,) = inventory(text).counts
    assert (str(count.date), count.in_use, count.waiting) == ("2030-01-02", 5, 2)


def test_one_states_counties_are_the_regions():
    assert counts("State,County,Vents\nOhio,Ross,5\nOhio,Pike,5\n") == {"Ross": 5, "Pike": 5}


def test_coordinates_are_the_mean_over_sites_and_a_bad_one_is_a_note():
    rows = ["A,Elm,1,50,10", "A,Fir,1,52,12.5", "B,Oak,1,95,10", "C,W,1,0,179", "C,E,1,2,-177"]
    found = inventory("\n".join(["region,hospital,ventilators,Lat,Lng", *rows]))
    assert found.coordinates == {"A": (51, 11.25), "C": (1, -179)}
    assert found.findings.warnings == found.findings.faults == []
    assert any("row 4: skipped a latitude" in note for note in found.findings.notes)
