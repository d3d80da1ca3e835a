"""Sorting, filtering and paging a table."""

import pytest

from reports.console.paged_table import table_page

ROWS = [{"name": name, "units": units} for name, units in [("b", 10), ("C", None), ("ab", 9)]]


def names(**query):
    return [row["name"] for row in table_page(ROWS, query, ["name"]).rows]


def test_numbers_sort_as_numbers_and_names_without_case_and_blanks_go_last():
    assert (names(sort="units"), names(sort="-units")) == (["ab", "b", "C"], ["b", "ab", "C"])
    assert names(sort="name") == ["ab", "b", "C"]


@pytest.mark.parametrize(
    "query", [{"sort": "x"}, {"sort": "-"}, {"page": "-1"}, {"page": "9" * 5000}]
)
def test_a_sort_or_page_that_makes_no_sense_is_passed_over(query):
    assert names(**query) == ["b", "C", "ab"]


def test_pages_hold_each_match_once_and_their_links_keep_the_filter():
    rows, query = [{"name": f"R{n}", "n": n} for n in range(3000)], {"find": " r1", "sort": "-n"}
    first = table_page(rows, query, ["name"])
    pages = [table_page(rows, query | {"page": str(n + 1)}, ["name"]) for n in range(first.pages)]
    expected = [n for n in range(2999, -1, -1) if str(n).startswith("1")]
    assert [row["n"] for page in pages for row in page.rows] == expected
    assert (first.total, pages[1].first) == (1111, 61)
    assert pages[1].url(page=3) == "?find=+r1&sort=-n&page=3"
