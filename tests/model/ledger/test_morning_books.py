"""One place's figures, worked out from its neighbours alone, are those of the whole accounts."""

import random
from dataclasses import replace
from datetime import date, timedelta

import pytest

from model.ledger.accounts import keep_accounts
from model.ledger.books import Books
from model.ledger.morning_books import MorningBooks
from model.ledger.orders import Order, Role
from model.ledger.places import STOCKPILE
from model.ledger.records import Count, Shipment, TypedCount

START = date(2020, 4, 1)


def likely_count(rng, books, place, day):
    """What the books expect, or that with the units of one of the place's orders astray."""
    units = keep_accounts(books, day).mornings[day].get(place, 30)
    own = [order.ordered for order in books.orders if place in (order.source, order.target)]
    astray = rng.choice([0, 0, 1, *own[-3:], *own[-3:], units // 2]) * rng.choice([-1, 1])
    return Count(place, day, max(units + astray, 0), in_use=max(units + astray, 0) // 3)


def any_order(rng, number, places, day):
    source, target = rng.sample(rng.choice([places, [STOCKPILE, rng.choice(places[1:])]]), 2)
    order = Order.placed(day, source, target, rng.randint(3, 25), rng.randint(0, 3), ("stockpile",))
    answers = [
        {"came": order.units // 2, "answered_on": day},
        {"came": order.units, "received_by": Role.RECEIVER},
        {"units": 0, "answered_on": day, "disobeyed": True},
        {"units": order.units // 2, "answered_on": day},
    ]
    return replace(order, id=number, **rng.choice([*answers, *[{}] * 12]))


def disorderly_books(rng):
    regions = [f"R{number}" for number in range(rng.randint(3, 9))]
    today, counting = START + timedelta(rng.choice([0, 1, 3, 6, 18])), rng.choice([0.2, 0.8])
    books = Books(
        owned=dict.fromkeys(regions, 60),
        openings=[Count(STOCKPILE, START, rng.choice([10, 60, 900]))],
        counts=[Count(name, START, 60, in_use=20) for name in regions],
        shipments=[Shipment(None, "R0", 9, START, START + timedelta(3))],
        production={(STOCKPILE, today): rng.choice([0, 5])},
        own_units_only=rng.choice([(), (), ("R1",)]),
    )
    for day in (START + timedelta(n) for n in range((today - START).days + 1)):
        if day > START:
            counted = (name for name in books.places if rng.random() < counting * (day < today))
            counts = [likely_count(rng, books, name, day) for name in counted]
            books = replace(books, counts=[*books.counts, *counts])
        numbers = range(len(books.orders) + 1, len(books.orders) + rng.randint(1, 4))
        orders = [any_order(rng, number, books.places, day) for number in numbers]
        books = replace(books, orders=[*books.orders, *orders])
    if today > START + timedelta(1) and rng.random() < 0.2:
        new = Count("New", today - timedelta(1), keep_accounts(books, today).journal.level["R0"])
        books = replace(books, owned={**books.owned, "New": 60}, counts=[*books.counts, new])
    return books, today


def compare(seed):
    rng = random.Random(seed)
    books, today = disorderly_books(rng)
    typed, morning = [], MorningBooks(books, [], today)
    for entry in range(10):
        place = rng.choice(books.places)
        day = max(today - timedelta(rng.choice([0] * 9 + [1])), START)
        count = likely_count(rng, books.with_typed(typed), place, day)
        others = [t for t in typed if (t.figures.region, t.figures.date) != (place, day)]
        without = keep_accounts(books.with_typed(others), today)
        assert morning.expected(count) == without.mornings[day].get(place)

        typed = others if rng.random() < 0.1 else [*typed, TypedCount(entry, count, False)]
        if not morning.retype(place, [each for each in typed if each.figures.region == place]):
            morning = MorningBooks(books, typed, today)
        whole = keep_accounts(books.with_typed(typed), today)
        for name in rng.sample(books.places, len(books.places)):
            own = [whole.with_finding(o) for o in books.orders if name in (o.source, o.target)]
            assert morning.figures_of(name) == (whole.journal.level[name], own), (seed, name)


@pytest.mark.parametrize("seeds", [60, pytest.param(600, marks=pytest.mark.endurance)])
def test_a_places_figures_are_those_of_the_whole_accounts(seeds):
    for seed in range(seeds):
        compare(seed)
