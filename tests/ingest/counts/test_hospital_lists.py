"""Closed hospitals, one hospital under two names, and names that are no place."""

import pytest

from tests.ingest.files import counts, dated, figures, inventory, warnings


def alder(column, lake, hill, patients=0):
    rows = [(0, f"Alder,Hill,160,33,{hill}"), (0, f"Alder,Lake,200,{patients},{lake}")]
    return dated(f"region,hospital,ventilators,in_use,{column}", *rows)


@pytest.mark.parametrize(
    ("column", "closed", "is_open"),
    [
        ("status", "CLOSED", "OPEN"),
        ("Operating Status", "Permanently closed", "Active"),
        ("Betrieb", "geschlossen", "offen"),
        ("is_active", "false", "true"),
        ("closed", "Y", ""),
        ("closure_date", "2029-12-31", "2031-01-01"),
    ],
)
def test_a_closed_hospital_adds_no_units(column, closed, is_open):
    found = inventory(alder(column, closed, is_open))
    assert (found.newest(), found.findings.warnings) == ({"Alder": 160}, [])
    assert "Lake in Alder" in found.findings.assumptions[0]
    assert counts(alder(column, closed, is_open), ignore_columns=column) == {"Alder": 360}


def test_its_patients_keep_the_units_that_they_are_on():
    (count,) = inventory(alder("status", "closed", "open", patients=12)).counts
    assert (count.ventilators, count.in_use) == (172, 45)


def test_its_figures_from_before_it_closed_are_not_carried_on():
    rows = [(day, "Alder,Hill,160,33,open") for day in (-1, 0)]
    rows += [(-1, "Alder,Lake,200,9,open"), (0, "Alder,Lake,,,closed")]
    file = dated("region,hospital,ventilators,in_use,status", *rows)
    assert figures(file) == {("Alder", -1): 360, ("Alder", 0): 160}
    assert figures(file, "in_use")["Alder", 0] == 33


def test_a_status_that_is_not_known_is_named():
    assert '"mothballed" under "status"' in warnings(alder("status", "mothballed", "open"))
    assert counts(alder("status", "mothballed", "open"), where={"status": "open"}) == {"Alder": 160}


@pytest.mark.parametrize(
    ("column", "lake", "hill"),
    [("status", "green", "red"), ("closed_beds", "1", "0"), ("active_cases", "0", "1")],
)
def test_other_columns_close_nothing(column, lake, hill):
    assert (counts(alder(column, lake, hill)), warnings(alder(column, lake, hill))) == (
        {"Alder": 360},
        "",
    )


def two(first, second, header="latitude,longitude", days=1):
    rows = [(-d, row.format(37 + d)) for d in range(days) for row in (first, second)]
    rows = [(day, f"Alder,{row}") for day, row in rows]
    return dated(f"region,hospital,ventilators,in_use,{header}", *rows)


@pytest.mark.parametrize(
    "file",
    [
        two("Hill,183,37,41.2071,-88.2113", "Mercy,183,37,41.2072,-88.2111"),
        two("St. Mary's Hospital,183,37,41.2,-88.2", "Saint Marys,180,30,41.2,-88.2"),
        two("Hill General,183,37,41.2,-88.2", "Hill Gen. Hospital,183,30,,"),
        two("Hill,183,37,1 Main St", "Mercy,183,37,1 MAIN ST.", "address"),
        two("Hill,183,{},", "Mercy,183,{},", "notes", days=7),
    ],
)
def test_a_hospital_that_may_be_listed_twice_is_named(file):
    assert "may be listed twice" in warnings(file)


def test_either_setting_settles_it():
    file = two("Hill,183,{},41.2,-88.2", "Mercy,183,{},41.2,-88.2", days=3)
    assert '"Mercy" = "Hill"' in warnings(file)
    joined, apart = {"aliases": {"Mercy": "Hill"}}, {"distinct_sites": "Mercy"}
    assert (counts(file, **joined), warnings(file, **joined)) == ({"Alder": 183}, "")
    assert (counts(file, **apart), warnings(file, **apart)) == ({"Alder": 366}, "")


@pytest.mark.parametrize(
    "file",
    [
        two("Hill,20,5,41.2,-88.2", "Lake,20,5,41.5,-88.4"),
        two("Hill,183,37,41.2,-88.2", "Hill Children's,20,1,41.2,-88.2"),
        two("Hospital 1,20,5,,", "Hospital 12,20,5,,"),
        two("Hill,4,0,", "Lake,4,0,", "notes", days=7),
    ],
)
def test_hospitals_that_are_merely_alike_are_not(file):
    assert warnings(file) == ""


@pytest.mark.parametrize(
    "name", ["Unknown", "UNASSIGNED", "Unknown County", "Not specified", "Out of state", "N/A"]
)
def test_patients_of_no_place_are_shown_and_make_no_region(name):
    file = dated("region,ventilators,in_use,waiting", (0, "Alder,200,36,0"), (0, f"{name},,0,22"))
    assert counts(file) == {"Alder": 200}
    assert f'"{name}" has 22 patients waiting' in warnings(file)
    assert warnings(file, ignore=name) == ""


def test_a_real_place_of_that_name_can_be_renamed():
    file = dated("region,ventilators", (0, "Alder,200"), (0, "Other,30"), (0, "Otherley,5"))
    assert counts(file, aliases={"Other": "Islands"}) == {
        "Alder": 200,
        "Islands": 30,
        "Otherley": 5,
    }
