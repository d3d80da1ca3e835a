from datetime import date, timedelta

from hypothesis import given
from hypothesis import strategies as st

from model.ledger.books import Books
from model.ledger.places import STOCKPILE
from model.ledger.records import Count, Shipment
from model.ledger.roll_forward import position_on


def day(n):
    return date(2030, 1, 1) + timedelta(n)


def books(counts=(), shipments=(), production=0):
    first = [Count("A", day(0), 100), Count("B", day(0), 100)]
    made = {(STOCKPILE, day(n)): production for n in range(30)}
    return Books(
        {"A": 100, "B": 100}, [Count(STOCKPILE, day(0), 500)], [*first, *counts], shipments, made
    )


SEND = Shipment(STOCKPILE, "A", 30, day(0), day(2))


def test_a_send_is_under_way_until_it_arrives():
    before, after = (position_on(books(shipments=[SEND], production=5), day(n)) for n in (1, 2))
    assert (before.regions[0].on_site, before.regions[0].arriving, before.depots[0].on_site) == (
        100,
        (SEND,),
        480,
    )
    assert (after.regions[0].on_site, after.regions[0].arriving, after.depots[0].on_site) == (
        130,
        (),
        485,
    )


def test_a_count_is_of_the_morning_before_arrivals():
    assert position_on(books([Count("A", day(2), 100)], [SEND]), day(2)).regions[0].on_site == 130
    assert position_on(books([Count("A", day(3), 130)], [SEND]), day(3)).regions[0].on_site == 130


def test_a_count_that_already_holds_an_arrival_is_not_added_to():
    for counted_on in (1, 2):
        region = position_on(books([Count("A", day(counted_on), 130)], [SEND]), day(2)).regions[0]
        assert (region.on_site, region.expected, region.arriving) == (130, 130, ())


def test_a_count_that_differs_wins_and_the_difference_is_kept():
    region = position_on(books([Count("A", day(4), 140)], [SEND]), day(5)).regions[0]
    assert (region.on_site, region.counted, region.expected) == (140, 140, 130)


def test_a_count_from_the_future_is_not_looked_at():
    assert position_on(books([Count("A", day(9), 1)]), day(5)).regions[0].on_site == 100


@given(st.data())
def test_units_are_conserved_whatever_is_counted_and_when(data):
    """A plain simulation is the truth. Any of its morning counts may or may not be reported."""
    stock, counts, shipments = {"A": 100, "B": 100, STOCKPILE: 500}, [], []
    for n in range(12):
        for place, units in stock.items():
            if n and data.draw(st.booleans()):
                counts.append(Count(place, day(n), units))
        stock[STOCKPILE] += 7
        region, kind = (
            data.draw(st.sampled_from("AB")),
            data.draw(st.sampled_from(["send", "recall"])),
        )
        origin, end = (STOCKPILE, region) if kind == "send" else (region, STOCKPILE)
        units = data.draw(st.integers(0, min(stock[origin], 40)))
        stock[origin] -= units
        shipments.append(
            Shipment(origin, end, units, day(n), day(n + data.draw(st.integers(0, 3))))
        )
        for s in shipments:
            if s.arrives == day(n):
                stock[s.target] += s.units
        now = position_on(books(counts, shipments, 7), day(n))
        assert {p.name: p.on_site for p in now.places} == stock
        assert now.total == 700 + 7 * (n + 1)
