"""Notices in words."""

from model.notice import Notice, Subject
from model.notice_kinds import Kind
from reports.wording.notice_wording import WORDS_BY_KIND, fact_about, worded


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
