from datetime import timedelta

import pytest

from ingest.counts.inventory_reader import read_inventory
from ingest.feed_settings import InventoryFeed
from ingest.quarantine_checks import plausible_counts
from model.errors import InputError
from tests.ingest.files import START, counts, document, inventory


def table(**units):
    return "region,ventilators\n" + "".join(
        f"{name.replace('_', ' ')},{n}\n" for name, n in units.items()
    )


@pytest.mark.parametrize(
    "names", [("NY", "ca"), ("36", "06"), ("36", "6"), ("new  york", "CALIFORNIA"), ("US-NY", "CA")]
)
def test_us_states_go_by_name_postal_code_or_fips(names):
    assert counts("region,ventilators\n{},1\n{},2\n".format(*names)) == {
        "New York": 1,
        "California": 2,
    }


@pytest.mark.parametrize(
    "names", [("WA", "NSW", "VIC", "QLD"), ("01", "02", "03", "04"), ("1", "2")]
)
def test_other_countries_codes_are_not_taken_for_us_states(names):
    assert set(counts("region,ventilators\n" + "".join(f"{name},9\n" for name in names))) == set(
        names
    )


def test_aliases_and_known_spellings_name_the_region():
    text = "region,ventilators\nN. Dakota,1\nZURICH,2\n"
    found = counts(text, aliases={"n dakota": "North Dakota"}, known=("Zürich",))
    assert found == {"North Dakota": 1, "Zürich": 2}


def test_national_totals_and_sub_areas_never_count():
    text = table(United_States=70, Washington=30, Oregon=45) + '"King County, WA",20\n'
    assert counts(text) == {"Washington": 30, "Oregon": 45}
    assert counts(table(Italy=100, Lazio=60, Molise=41)) == {"Lazio": 60, "Molise": 41}
    assert "Germany" in counts(table(Germany=100, France=60, Spain=40))


def test_an_unnamed_total_is_queried_and_can_be_ignored():
    text = table(Everywhere=100, A=25, B=25, C=30, D=20)
    assert "inventory.ignore" in inventory(text).findings.warnings[0]
    assert "Everywhere" not in counts(text, ignore=["everywhere"])


def test_the_mapping_sums_columns_and_names_a_fixed_region():
    text = 'Day,Free,Busy,Epidemic\n04/13/2030,"1,000",20,7\n04/12/2030,900,15,\n'
    columns = {"ventilators": ["free", "busy"], "in_use": "Epidemic"}
    found = inventory(text, columns=columns, region="Metro").counts
    assert [(c.region, c.ventilators, c.in_use) for c in found] == [
        ("Metro", 915, None),
        ("Metro", 1020, 7),
    ]


def test_a_mapped_column_that_is_absent_is_named():
    with pytest.raises(InputError, match="asks for Spare"):
        inventory(table(A=1), columns={"in_use": "Spare"})


def test_a_count_of_free_units_is_not_taken_for_the_stock():
    with pytest.raises(InputError, match="no header"):
        inventory("region,ventilators available\nA,5\n")


def test_a_history_is_judged_only_where_it_bears_on_the_plan_date():
    rows = [("A", -90, -5), ("A", -1, 10), ("A", 1, "oops"), ("B", -60, 7)]
    text = "region,date,ventilators\n" + "".join(
        f"{r},{START + timedelta(d)},{n}\n" for r, d, n in rows
    )
    assert counts(text) == {"A": 10, "B": 7}


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (table(A=5, B=-1), "row 3: a count is negative"),
        (table(A=5) + "a,6\n", "rows 2, 3: different counts"),
        (
            "region,date,ventilators\nA,2030-04-13,5\nB,2030-13-45,5\n",
            'row 3: "2030-13-45" is not a date',
        ),
    ],
)
def test_harmful_rows_are_faults(text, fault):
    assert fault in inventory(text).findings.faults[0]


@pytest.mark.parametrize(
    ("before", "after", "jump"),
    [(100, 1000, True), (1000, 100, True), (100, 900, False), (1, 12, False)],
)
def test_a_tenfold_jump_within_a_history_is_a_fault(before, after, jump):
    found = inventory(f"region,date,ventilators\nA,2030-04-12,{before}\nA,2030-04-13,{after}\n")
    assert bool(plausible_counts("file", found, None)) == jump


def test_a_negative_side_count_is_missing_in_the_past_and_a_fault_today():
    header = "region,date,ventilators,other_use\n"
    past = inventory(header + f"A,{START - timedelta(1)},9,-2\nA,{START},9,3\n")
    assert ([c.other_use for c in past.counts], past.findings.faults) == ([None, 3], [])
    for old, new in (("9,2", "9,-3"), ("-9,2", "9,3")):
        rows = f"A,{START - timedelta(1)},{old}\nA,{START},{new}\n"
        assert "negative" in inventory(header + rows).findings.faults[0]


@pytest.mark.parametrize(
    ("header", "resource", "warning"),
    [
        ("Units,Vents on hand", "ventilators", 'count of ventilators, and not "Units"'),
        ("ventilators,remarks", "icu_beds", '"ventilators" is read as the count of icu beds'),
    ],
)
def test_a_guessed_count_column_is_warned_of_until_it_is_named(header, resource, warning):
    def warnings(**options):
        file = document(f"region,{header}\nA,1,2\n")
        return read_inventory(
            file, InventoryFeed(**options), {}, None, (), resource
        ).findings.warnings

    assert warning in warnings()[0]
    assert warnings(columns={"ventilators": header.split(",")[0]}) == []


def test_broken_units_are_not_taken_for_the_stock():
    with pytest.raises(InputError, match=r"inventory\.columns"):
        inventory("region,Ventilators not working,Total\nA,1,20\n")
