"""A file as people save it gives the same result as a clean one, or says what is ambiguous."""

import csv
import gzip
import io
import json
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from model.errors import InputError
from tests.ingest.files import START, counts, forecast, intervals, inventory, workbook, zipped

CLEAN = "region,ventilators\nZürich,1200\nGenève,85\nBern,0\n"
RIGHT = {"Zürich": 1200, "Genève": 85, "Bern": 0}
ROWS = [["region", "ventilators"], *map(list, RIGHT.items())]
RECORDS = [{"region": name, "ventilators": units} for name, units in RIGHT.items()]

SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "a stray cp1252 byte": CLEAN.encode().replace("è".encode(), b"\xe8"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and a hint": "sep=;\n" + CLEAN.replace(",", ";").replace("1200", "1.200"),
    "thousands comma": CLEAN.replace("1200", '"1,200"'),
    "thousands space": CLEAN.replace("1200", "1\u00a0200"),
    "decimals": CLEAN.replace(",", ";").replace("1200", "1.200,00").replace("85", "85,0"),
    "case and spaces": " REGION , Ventilators \n Zürich , 1200 \nGenève,  85\nBern,0",
    "title, blank, total, footnote": "Stock report\n\n"
    + CLEAN
    + "\nTotal,1285\nSource: FOPH, 2030\n* provisional\n",
    "footnotes with commas": CLEAN
    + "* counted on the third of April, 2030\n1) draft\nAs of,2030\n",
    "colour codes": CLEAN.replace("Bern", "\x1b[32mBern\x1b[0m"),
    "padded remarks": "Stock report,\n,\n" + CLEAN + ",\nProvisional,\n",
    "repeated header": CLEAN.replace("Bern", "Region,Ventilators\nBern"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"notes.txt": "hello", "x/stock.csv": CLEAN, "guide.pdf": "%PDF"}),
    "a later sheet": workbook(
        Notes=[["Read me"]], Stock=[["Stock"], [], *([None, *r] for r in ROWS)]
    ),
    "json records": json.dumps(RECORDS),
    "json wrapped": json.dumps({"updated": "today", "data": RECORDS}),
    "json map": json.dumps(RIGHT),
    "json by region": json.dumps({name: {"ventilators": n} for name, n in RIGHT.items()}),
    "json columns": json.dumps({"region": list(RIGHT), "ventilators": list(RIGHT.values())}),
    "json from pandas": pd.DataFrame(RECORDS).to_json(),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "parquet": pd.DataFrame(RECORDS).to_parquet(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(how):
    assert counts(SAVED[how]) == RIGHT


def test_other_scripts_are_guessed_or_can_be_named():
    russian = "region,ventilators\nМосковская область,5\nНовосибирск,7\n"  # noqa: RUF001
    assert counts(russian.encode("cp1251")) == counts(russian)
    assert counts("region,ventilators\nŁódź,5\n".encode("cp1250"), encoding="cp1250") == {"Łódź": 5}


@pytest.mark.parametrize(("name", "page"), [("湖北", "gbk"), ("大阪府", "cp932")])
def test_too_little_text_to_tell_the_code_page_is_not_guessed_at(name, page):
    data = f"region,ventilators\n{name},5\n".encode(page)
    with pytest.raises(InputError, match=r"inventory\.encoding"):
        inventory(data)
    assert counts(data, encoding=page) == {name: 5}


def test_what_was_skipped_is_noted_with_its_row():
    notes = inventory(SAVED["title, blank, total, footnote"]).findings.notes
    assert 'file.csv, row 8: skipped a total ("Total").' in notes


@pytest.mark.parametrize(
    "name", ["Region 2: North", "*North", "**North**", "Source Valley", "2) N"]
)
def test_a_name_that_starts_like_a_footnote_is_still_a_region(name):
    assert counts(CLEAN + f"{name},7\nSource: FOPH, 2030\n") == RIGHT | {name: 7}


def test_nan_in_json_is_missing():
    text = '[{"region": "A", "ventilators": 5, "in_use": NaN}]'
    assert [(c.ventilators, c.in_use) for c in inventory(text).counts] == [(5, None)]


def test_a_forecast_that_names_no_region_says_so():
    with pytest.raises(InputError, match="no row names a region"):
        forecast(f"region,date,lower,mean,upper\n,{START},1,2,3\n")


@pytest.mark.parametrize("cell", ["", "-999999", "n/a", "NaN"])
def test_a_blank_or_suppressed_value_is_missing_not_zero(cell):
    text = f"region,ventilators,in_use\nA,5,{cell}\nB,{cell},1\n"
    found = inventory(text, known=("A", "B"))
    assert [(c.ventilators, c.in_use) for c in found.counts] == [(5, None), (None, 1)]
    assert "no count for B" in inventory(text).findings.faults[0]


@pytest.mark.parametrize("cell", ["about 5", "inf", "#DIV/0!", "12.5", "1e99", "1 2"])
def test_a_cell_that_is_no_count_is_named(cell):
    fault = inventory(f"region,ventilators\nA,5\nB,{cell}\n").findings.faults[0]
    assert f'row 3: "{cell}"' in fault


@pytest.mark.parametrize(
    "cell",
    ["2030-04-13", "2030/4/13", "20300413", "13/04/2030", "4/13/30", "13.04.2030", "13 Apr 2030",
     '"April 13, 2030"', "13-Apr-30", "2030-04-13T23:30:00-05:00", "47586", "4/13/2030 2:00 PM"],
)  # fmt: skip
def test_date_spellings(cell):
    assert inventory(f"region,date,ventilators\nA,{cell},5\n").counts[0].date == START


def test_excel_dates_and_fractions_keep_their_values():
    rows = [["A", datetime(2030, 4, 13) + timedelta(d), 1.234, 2.345, 3.456] for d in range(3)]
    book = workbook(Data=[["region", "date", "lower", "mean", "upper"], *rows])
    assert forecast(book, ("A",)).forecast.values[:, 0, 0].tolist() == [1.234, 2.345, 3.456]


def test_an_ambiguous_date_names_the_setting_that_settles_it():
    text = "region,date,ventilators\nA,03/04/2030,5\n"
    with pytest.raises(InputError, match=r'row 2: .*"03/04/2030".*inventory.date_order'):
        inventory(text)
    assert inventory(text, date_order="day-first").issued == date(2030, 4, 3)
    assert inventory(text + "B,03/25/2030,5\n").counts[0].date == date(2030, 3, 4)


def test_an_ambiguous_number_names_the_setting_that_settles_it():
    text = intervals(values="1.100,1.200,1.300").replace(",", ";")
    with pytest.raises(InputError, match=r"forecast\.decimal"):
        forecast(text)
    assert forecast(text, decimal=",").forecast.values.max() == 1300
    assert forecast(text.replace("1.100", "0.900", 1)).forecast.values.max() == 1.3


def test_cells_in_both_conventions_are_never_mixed_silently():
    text = intervals(values="1.5,2.5,3.5").replace(",", ";").replace("2.5", "2,5", 1)
    assert '"2,5"' in forecast(text).findings.faults[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        ("region,ventilators\n", "no rows"),
        ("<!DOCTYPE html><p>Log in", "web page"),
        ("place of work,staff\nA,1\n", r"Found: place of work, staff.*\[inventory.columns\]"),
        (CLEAN.replace("1200", "1,200"), "row 2: the cells do not line up"),
        ("region,ventilators,in_use\nA,10,1\nB,20,2\nC,3", "row 4: the cells do not line up"),
        ('region,ventilators\nA,1\n"B,2\nC,3\n', "quotation mark"),
        ("region,ventilators,Ventilators\nA,1,2\n", "two columns are named"),
        ("region,ventilators,in_use\nA,1,0\n,2,1\n", "row 3: the region is not named"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (zipped({"a.csv": CLEAN})[:-30], "cut short"),
        (json.dumps(RECORDS)[:-9], "not valid JSON"),
        (pd.DataFrame(RECORDS).to_parquet()[:-9], "cut short"),
        (workbook(Monday=ROWS, Tuesday=ROWS), r"Monday, Tuesday.*inventory\.sheet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_an_unreadable_file_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        inventory(data)


def test_a_sheet_can_be_named():
    book = workbook(Monday=ROWS, Tuesday=[ROWS[0], ["Bern", 4]])
    assert counts(book, sheet="tuesday") == {"Bern": 4}


@pytest.mark.parametrize(
    ("data", "limit"),
    [
        (gzip.compress(b"0" * 200_000), {"max_unpacked_mb": 0.1}),
        (zipped({"a.csv": "0" * 200_000}), {"max_unpacked_mb": 0.1}),
        (CLEAN, {"max_rows": 2}),
        (CLEAN, {"max_regions": 2}),
    ],
    ids=["gzip", "zip", "rows", "regions"],
)
def test_a_limit_is_named_when_it_is_passed(data, limit):
    with pytest.raises(InputError, match=f"inventory.{next(iter(limit))}"):
        inventory(data, **limit)


NAMES = ["Alder Bay", "Côte-d'Or", "Zürich", "North, Upper", "Åland", "Ñuble"]


@given(
    table=st.dictionaries(
        st.sampled_from(NAMES), st.integers(0, 5_000_000), min_size=1, max_size=4
    ),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    group=st.sampled_from(["", ",", " ", "'"]),
    dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %B %Y"]),
    order=st.permutations(range(3)),
    extras=st.sets(st.sampled_from(["title", "total", "blank", "upper", "gzip", "quotes"])),
)
def test_any_mix_of_habits_reads_back_the_same_counts(
    table, delimiter, encoding, group, dates, order, extras
):
    header = (
        ["REGION ", "Date", "VENTILATORS"]
        if "upper" in extras
        else ["region", "date", "ventilators"]
    )
    rows = [header] + [
        [n, START.strftime(dates), f"{u:,}".replace(",", group)] for n, u in table.items()
    ]
    rows += [["", "", ""]] * ("blank" in extras) + [["Total", "", sum(table.values())]] * (
        "total" in extras
    )
    rows = [["Weekly stock"], []] * ("title" in extras) + [[row[i] for i in order] for row in rows]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quotes" in extras else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    data = text.getvalue().encode(encoding)
    try:
        assert counts(gzip.compress(data) if "gzip" in extras else data) == table
    except InputError as error:
        # "5,000" alone in a file that is not comma-separated may be five, printed to three places.
        assert "inventory.decimal" in str(error)  # noqa: PT017
        assert all(units % 1000 == 0 for units in table.values())


@given(st.sampled_from(list(SAVED)), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(how, data):
    original = SAVED[how].encode() if isinstance(SAVED[how], str) else SAVED[how]
    at = data.draw(st.integers(0, len(original)))
    damaged = (
        original[:at]
        + data.draw(st.binary(max_size=4))
        + original[at + data.draw(st.integers(0, 40)) :]
    )
    try:
        found = inventory(damaged)
    except InputError as error:
        assert str(error).startswith("file.csv")  # noqa: PT017
    else:
        assert all(units >= 0 for units in found.newest().values())


@pytest.mark.parametrize("cell", ["Wed 4/3/2030", "04/03/2030 6am EDT", "2030-04-03 EDT"])
def test_words_around_a_date_do_not_change_its_order(cell):
    found = inventory(f"region,date,ventilators\nA,{cell},5\n", date_order="month-first")
    assert found.counts[0].date == date(2030, 4, 3)


def test_a_date_with_a_weekday_is_still_ambiguous():
    with pytest.raises(InputError, match="date_order"):
        inventory("region,date,ventilators\nA,Wed 4/3/2030,5\n")


def test_a_row_with_a_region_and_a_count_is_no_footnote_whatever_stands_before_them():
    text = "note,region,ventilators\n,A,5\nas of Monday,B,7\n"
    assert counts(text) == {"A": 5, "B": 7}
    assert (
        counts("date,region,ventilators\n2030-04-03,A,5\n2030-04-03,Zone 2: B,7\n")["Zone 2: B"]
        == 7
    )
