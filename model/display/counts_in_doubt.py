"""The counts that a plan doubts, and that a person could settle by saying that they are true."""

from datetime import date

from model.display.briefing import RegionalBriefing
from model.ledger.books import Books
from model.ledger.records import Count


def counts_in_doubt(briefing: RegionalBriefing, books: Books) -> list[Count]:
    """Those that nobody has vouched for, and that no later report has followed."""
    doubted = {
        (subject.places[0], date.fromisoformat(str(day)))
        for notice in briefing.doubts
        for subject in notice.subjects
        if (day := subject.values.get("count_of"))
    }.difference(books.confirmed)
    if not doubted:
        return []
    newest = {count.region: count.date for count in books.reports()}
    found = (count for count in books.all_counts if (count.region, count.date) in doubted)
    return [count for count in found if count.date >= newest.get(count.region, count.date)]
