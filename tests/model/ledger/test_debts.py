"""Who has whose units."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from model.ledger.debts import Debt, debts_after
from model.ledger.places import STOCKPILE

PLACES = st.sampled_from(["A", "B", "C", "D", STOCKPILE])
MOVES = st.lists(st.tuples(PLACES, PLACES, st.integers(0, 9)), max_size=25)


@pytest.mark.parametrize(
    ("moves", "debts"),
    [
        ([("A", "B", 5), ("B", "A", 2)], [("B", "A", 3)]),
        ([("A", "B", 5), ("B", "A", 7)], [("A", "B", 2)]),
        ([("A", "B", 5), ("B", "C", 7)], [("C", "A", 5), ("C", "B", 2)]),
        ([("A", "B", 5), ("C", "A", 2)], [("B", "A", 3), ("B", "C", 2)]),
        ([("A", STOCKPILE, 5), (STOCKPILE, "B", 5)], [("B", STOCKPILE, 5), (STOCKPILE, "A", 5)]),
        ([("A", "B", 5), (STOCKPILE, "A", 5)], [("B", STOCKPILE, 5)]),
        ([(STOCKPILE, "A", 5), ("A", None, 3)], [("A", STOCKPILE, 2)]),
    ],
    ids=[
        *("returned", "more than returned", "passed on", "made good", "recalled"),
        *("sent in place", "lost on the way back"),
    ],
)
def test_debts_follow_the_units(moves, debts):
    assert debts_after(moves) == tuple(Debt(*debt) for debt in debts)


@given(MOVES, MOVES)
def test_debts_net_to_each_places_flow_and_no_region_both_owes_and_is_owed(earlier, later):
    debts, net = debts_after(earlier + later), Counter()
    for source, target, units in earlier + later + [(h, o, units) for h, o, units in debts]:
        net[target] += units
        net[source] -= units
    assert not any(net.values())
    assert all(debt.units > 0 and debt.holder != debt.owner for debt in debts)
    assert {debt.holder for debt in debts} & {debt.owner for debt in debts} <= {STOCKPILE}
    assert debts_after(later, debts_after(earlier)) == debts
