"""Rows that are split into kinds of unit."""

import re
import tomllib

import pytest

from tests.ingest.files import counts, inventory


def table(column, one, other):
    return f"region,{column},ventilators\nA,{one},20\nA,{other},7\nB,{one},5\n"


@pytest.mark.parametrize(
    "kinds",
    [
        ("age group", "Adult", "Pediatric"),
        ("Ward", "adults", "Paediatric"),
        ("model", "ICU", "Transport"),
        ("device_type", "V60", "LTV 1200"),
    ],
)
def test_the_column_is_named_and_each_setting_that_is_offered_works(kinds):
    text = table(*kinds)
    (fault,) = inventory(text).findings.faults
    assert all(f'"{word}"' in fault for word in kinds)
    where, site = (
        tomllib.loads(re.search(pattern, fault)[0]) for pattern in (r"where = {.*}", r'site = ".*"')
    )
    assert counts(text, **where) == {"A": 20, "B": 5}
    assert counts(text, columns=site) == {"A": 27, "B": 5}


def test_a_kind_of_hospital_is_no_kind_of_unit():
    text = "region,hospital,type,ventilators\nA,Elm,Teaching,20\nA,Fir,District,7\n"
    assert counts(text) == {"A": 27}


def test_one_kind_in_each_region_is_not_split():
    assert counts("region,type,ventilators\nA,Adult,20\nB,Adult,5\n") == {"A": 20, "B": 5}
