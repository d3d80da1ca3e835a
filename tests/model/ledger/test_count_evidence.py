"""What counts show of orders. A and B open with 100 units each, and the stockpile with 500."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from model.ledger.accounts import keep_accounts
from model.ledger.orders import Order, Role, listed_status
from model.ledger.places import STOCKPILE
from model.ledger.records import Count
from model.ledger.roll_forward import position_of
from tests.model.ledger.test_position import books, day


def order(number, source, target, units, leaves=0, days=2, **record):
    placed = Order(number, 1, day(leaves), source, target, units, units, day(leaves + days))
    return replace(placed, **record)


def accounts(today, orders, *counts, **more):
    counts = [Count(place, day(n), units) for place, n, units in counts]
    return keep_accounts(replace(books(counts), orders=orders, **more), day(today))


def outcomes(kept):
    found = map(kept.with_finding, kept.books.orders)
    return [(listed_status(o), o.whereabouts.shipped, o.whereabouts.delivered) for o in found]


def on_site(kept):
    return [kept.journal.level[place] for place in ("A", "B", STOCKPILE)]


SEND, RECALL = order(1, STOCKPILE, "A", 30), order(1, "A", STOCKPILE, 30, days=1)


@pytest.mark.parametrize(
    ("counted_on", "count", "outcome", "stock"),
    [
        (3, 130, ("confirmed", 30, 30), 130),
        (3, 128, ("confirmed", 30, 30), 128),
        (1, 130, ("confirmed", 30, 30), 130),
        (1, 100, ("assumed", 30, 30), 130),
        (3, 100, ("missing", 30, 0), 100),
        (3, 101, ("missing", 30, 0), 101),
        (3, 118, ("missing", 30, 18), 118),
    ],
    ids=["came", "came, with drift", "early", "not yet due", "missing", "with drift", "short"],
)
def test_the_targets_count_settles_a_send_or_shows_it_missing(counted_on, count, outcome, stock):
    kept = accounts(3, [SEND], ("A", counted_on, count))
    assert (outcomes(kept), on_site(kept)) == ([outcome], [stock, 100, 470])


@pytest.mark.parametrize("status", ["assumed", "confirmed"])
@pytest.mark.parametrize("target", [STOCKPILE, "B"])
@pytest.mark.parametrize(("count", "shipped"), [(100, 0), (99, 0), (88, 12), (70, 30), (71, 30)])
def test_units_that_are_still_at_the_source_never_reach_the_other_end(
    status, target, count, shipped
):
    kept = accounts(1, [order(1, "A", target, 30, days=1, status=status)], ("A", 1, count))
    assert kept.journal.level[target] == (500 if target == STOCKPILE else 100) + shipped
    assert sum(debt.units for debt in position_of(kept).debts) == shipped


def test_with_no_fresh_count_an_order_counts_as_shipped():
    kept = accounts(9, [RECALL])
    assert (outcomes(kept), on_site(kept)) == ([("assumed", 30, 30)], [70, 100, 530])


def test_one_count_tells_apart_several_orders():
    sends = [order(n, STOCKPILE, "A", units, leaves=n) for n, units in enumerate((57, 20, 31), 1)]
    kept = accounts(6, sends, ("A", 6, 100 + 57 + 31 - 1))
    assert [outcome for outcome, *_ in outcomes(kept)] == ["confirmed", "missing", "confirmed"]


ANSWERS = [{"came": 0}, {"units": 0, "status": "cancelled"}]


@pytest.mark.parametrize("answer", [{}, *ANSWERS])
def test_a_later_count_finds_a_missing_truck_whatever_a_planner_said(answer):
    answered = replace(SEND, answered_on=day(3), **answer)
    kept = accounts(5, [answered], ("A", 3, 100), ("A", 5, 130))
    assert (outcomes(kept), on_site(kept)) == ([("confirmed", 30, 30)], [130, 100, 470])
    assert kept.balance().missing == 0


@pytest.mark.parametrize("answer", ANSWERS)
def test_a_count_from_before_the_answer_only_disputes_it(answer):
    kept = accounts(5, [replace(SEND, answered_on=day(3), **answer)], ("A", 3, 130))
    assert (outcomes(kept)[0][2], kept.disputed) == (0, {1: "A"})


def test_a_dip_that_was_read_as_part_of_a_recall_is_taken_back_when_the_count_recovers():
    assert on_site(accounts(1, [RECALL], ("A", 1, 95)))[2] == 505
    assert on_site(accounts(2, [RECALL], ("A", 1, 95), ("A", 2, 100)))[2] == 500


def test_an_order_beyond_its_source_is_planned_on_in_part_though_more_is_made_later():
    kept = accounts(4, [order(1, STOCKPILE, "A", 560)], production={(STOCKPILE, day(2)): 100})
    assert (kept.overdrawn, kept.findings[1].uncovered) == ({STOCKPILE: 60}, 60)
    position = position_of(kept)
    assert (position.regions[0].on_site, position.depots[0].on_site) == (600, 100)


def test_a_recall_that_leaves_late_reaches_the_stockpile_once():
    kept = accounts(4, [RECALL], ("A", 1, 100), ("A", 3, 70))
    assert (outcomes(kept), on_site(kept)) == ([("confirmed", 30, 30)], [70, 100, 530])


def test_a_missing_send_is_back_in_the_stockpile_only_if_that_is_counted():
    assert on_site(accounts(3, [SEND], ("A", 3, 100)))[2] == 470
    kept = accounts(3, [SEND], ("A", 3, 100), (STOCKPILE, 3, 500))
    assert (outcomes(kept), on_site(kept)) == ([("not shipped", 0, 0)], [100, 100, 500])


def test_the_recall_after_an_ignored_one_is_not_spent_until_it_is_seen_to_leave():
    recalls = [RECALL, order(2, "A", STOCKPILE, 30, leaves=1, days=1)]
    assert on_site(accounts(3, recalls, ("A", 1, 100)))[2] == 500
    assert on_site(accounts(3, recalls, ("A", 1, 100), ("A", 3, 70)))[2] == 530


def test_a_day_old_count_undoes_an_ignored_recall_on_the_morning_that_it_comes():
    assert on_site(accounts(1, [RECALL]))[2] == 530
    assert on_site(accounts(2, [RECALL], ("A", 1, 100))) == [100, 100, 500]


@pytest.mark.parametrize("record", [{"came": 30, "received_by": Role.PLANNER}, {"from_feed": True}])
def test_a_receipt_and_the_feed_outrank_the_count_and_the_dispute_is_kept(record):
    kept = accounts(1, [replace(RECALL, **record)], ("A", 1, 100))
    assert (on_site(kept), kept.disputed) == ([100, 100, 530], {1: "A"})


def test_a_receipt_outranks_the_receivers_count():
    kept = accounts(3, [replace(SEND, came=30, received_by=Role.RECEIVER)], ("A", 3, 100))
    assert (kept.balance().missing, kept.disputed) == (0, {1: "A"})


def test_the_regions_counts_say_which_of_two_like_orders_the_stockpile_kept():
    """Were the stockpile's count entered first, it would take the first for the one that stayed."""
    sends = [order(1, STOCKPILE, "west", 30), order(2, STOCKPILE, "yard", 30)]
    opening = [(name, 0, 100) for name in ("west", "yard")]
    counts = [("west", 3, 130), ("yard", 3, 100), (STOCKPILE, 3, 470)]
    kept = accounts(3, sends, *opening, *counts, owned={"west": 100, "yard": 100})
    assert outcomes(kept) == [("confirmed", 30, 30), ("not shipped", 0, 0)]
    assert kept.balance().added == kept.balance().removed == 0


def test_a_place_that_counts_only_its_own_units_keeps_what_it_was_sent():
    kept = accounts(4, [SEND], ("A", 3, 100), ("A", 4, 97), own_units_only={"A"})
    assert (outcomes(kept), on_site(kept)) == ([("assumed", 30, 30)], [127, 100, 470])


PLACES = st.sampled_from(["A", "B", STOCKPILE])
CUT = {"ordered": 50, "answered_on": day(2)}
RECORDS = st.sampled_from(
    [{}, {"came": 1, "received_by": Role.RECEIVER}, {"from_feed": True}, {"came": 0}, CUT]
)


@given(
    st.lists(
        st.tuples(PLACES, PLACES, st.integers(1, 40), *[st.integers(0, 4)] * 2, RECORDS), max_size=8
    ),
    st.dictionaries(st.tuples(PLACES, st.integers(1, 9)), st.integers(40, 160), max_size=12),
)
def test_whatever_is_counted_the_books_balance_and_each_statement_adds_up(moves, counts):
    orders = [
        order(n, *move, **record)
        for n, (*move, record) in enumerate(moves, 1)
        if move[0] != move[1]
    ]
    kept = accounts(9, orders, *((*key, units) for key, units in counts.items()))
    balance = kept.balance()
    assert balance.opening == 700
    assert 700 + balance.added - balance.removed == (
        balance.on_site + balance.under_way + balance.missing
    )
    assert balance.missing == sum(finding.missing for finding in kept.findings.values())
    assert all(min(move.units) >= 0 for move in kept.moves)
    assert not kept.cut_to_fit().uncovered
    for place in kept.books.places:
        assert [*kept.journal.statement(place)][-1].on_site == kept.journal.level[place]
    for (place, n), units in counts.items():
        assert kept.mornings[day(n)][place] == units
