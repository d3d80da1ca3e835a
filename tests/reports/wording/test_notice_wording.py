"""Notices in words."""

from dataclasses import replace

from model.display.region_view import RegionView
from model.notice import Notice, Subject
from model.notice_kinds import Kind
from reports.wording.notice_wording import WORDS_BY_KIND, fact_about, worded
from tests.reports.mail.test_daily_report import flat


def test_every_kind_has_words():
    assert set(WORDS_BY_KIND) == set(Kind)


def test_a_long_list_is_cut_and_a_name_is_never_taken_for_a_field():
    notice = Notice.naming(Kind.NEW_HOLDS, ["{list}", "{0.x}", "C"])
    assert worded(notice, 2) == "A hold was put or lifted for {list}, {0.x} and 1 more."


def test_a_doubt_beside_an_order_is_about_its_region_alone():
    subjects = [Subject.place(name, reported=40, days=6) for name in ("St. Paul", "Bay")]
    assert fact_about(Notice.of(Kind.NEED_FROZEN, *subjects), subjects[0]) == (
        "Reported need has stood still in St. Paul (40 for 6 days)."
    )


def test_what_a_region_reads_needs_none_of_the_values_that_it_is_not_given():
    whole = replace(flat("AB"), notices=tuple(Notice.naming(kind, "A", hush=1) for kind in Kind))
    shown = [n for n in RegionView(("A",)).with_plan(whole).plan.notices if not n.values]
    assert len(shown) > 30
    for notice in shown:
        assert worded(replace(notice, subjects=()))
