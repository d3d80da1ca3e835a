"""Put a notice into words."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from string import Formatter
from typing import Any

from model.ledger.orders import Order
from model.ledger.records import Hold
from model.notice import Notice, Subject
from reports.rendering.templating import counted, listed
from reports.wording.decision_wording import (
    VERBS,
    change_in_words,
    hold_in_words,
    place_in_words,
    route_in_words,
)
from reports.wording.notices.books import BOOKS
from reports.wording.notices.decisions import DECISIONS
from reports.wording.notices.feeds import FEEDS
from reports.wording.notices.need import NEED
from reports.wording.notices.plans import PLANS
from reports.wording.notices.words import Phrase

WORDS_BY_KIND = FEEDS | BOOKS | NEED | PLANS | DECISIONS
MOST_NAMED = 12
_FORMATS: dict[str, Callable[[Any], str]] = {
    "place": place_in_words,
    "listed": lambda names: listed(names, MOST_NAMED),
    "with": lambda held: listed([f"{n:,} with {place_in_words(p)}" for p, n in held.items()], 5),
    "below": lambda by: listed([f"{place_in_words(p)} {n:,} below zero" for p, n in by.items()], 5),
}


class _Formatter(Formatter):
    """Knows `_FORMATS`, and `#noun` for a number of things: "1 unit" or "3 units"."""

    def format_field(self, value: Any, format_spec: str) -> Any:
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        return (
            _FORMATS[format_spec](value) if format_spec in _FORMATS else format(value, format_spec)
        )


def worded(notice: Notice, most: int | None = MOST_NAMED) -> str:
    """The whole notice, with at most `most` of its subjects."""
    words, values = WORDS_BY_KIND[notice.kind], _values(notice, most)
    phrases = [words.for_region or words.fact] if notice.audience == "region" else words[:2]
    return " ".join(filter(None, (_filled(phrase, values) for phrase in phrases)))


def in_full(notices: Iterable[Notice]) -> list[str]:
    return [worded(notice, None) for notice in notices]


def fact_about(notice: Notice, subject: Subject) -> str:
    """The start of a notice, about one subject alone."""
    words, alone = WORDS_BY_KIND[notice.kind], replace(notice, subjects=(subject,))
    phrase = words.for_region if notice.audience == "region" else None
    return _filled(phrase or words.fact, _values(alone, None))


def by_headline(alerts: Iterable[Notice]) -> dict[str, str]:
    """Each alert's few words for a subject, with the newest alert that has those."""
    return {_filled(WORDS_BY_KIND[a.kind].headline, a.values): worded(a) for a in alerts}


def _filled(phrase: Phrase, values: Mapping[str, Any]) -> str:
    return _Formatter().vformat(phrase if isinstance(phrase, str) else phrase(values), (), values)


def _values(notice: Notice, most: int | None) -> dict[str, Any]:
    phrase, shown = WORDS_BY_KIND[notice.kind].subject, notice.subjects[:most]
    named = ", ".join(_filled(phrase, _subject_values(subject)) for subject in shown)
    rest = len(notice.subjects) - len(shown)
    return {**notice.values, "list": f"{named} and {rest:,} more" if rest else named}


def _subject_values(subject: Subject) -> dict[str, Any]:
    """Its own values, its first place, and words for its hold, its order or its change of stock."""
    values: dict[str, Any] = {"place": subject.places[0], "move": subject.move, **subject.values}
    if "stops" in values:
        values["hold"] = hold_in_words(Hold(values["place"], values["stops"], values["until"]))
    if (move := subject.move) and move.source and move.target:
        order = Order.placed(
            move.leaves, move.source, move.target, move.units, move.travel.days, move.depots
        )
        values |= {"order": order, "kind": order.kind, "verb": VERBS[order.kind]}
        values["route"] = route_in_words(order)
    elif move:
        values["change"] = change_in_words(move)
    return values
