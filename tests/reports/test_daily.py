from datetime import date

import numpy as np

from daemon.planner import plan_day
from daemon.settings.schema import Settings
from model.forecast import INTERVAL_LEVELS, Forecast
from model.position import STOCKPILE, Books, Count, position
from reports.daily import DailyReport, daily_letter

TODAY = date(2030, 1, 1)


def letter(names):
    names = tuple(sorted(names))
    books = Books(
        dict.fromkeys(names, 0),
        Count(STOCKPILE, TODAY, 10**6),
        [Count(n, TODAY, 0) for n in names],
        [],
        {},
    )
    forecast = Forecast(names, TODAY, "interval", np.full((3, len(names), 4), 7.0), INTERVAL_LEVELS)
    planned = plan_day(Settings(), position(books, TODAY), forecast)
    empty = dict.fromkeys(("flags", "alerts", "assumptions", "sources", "scores"), ())
    report = DailyReport(
        planned.position,
        planned.problem,
        planned.plan,
        "ventilators",
        None,
        False,
        **empty,
        warnings=names[:1],
        tracked=0,
        version="0",
    )
    return daily_letter(report)


def test_names_from_a_feed_are_neither_markup_nor_formulas():
    made = letter(["<script>x</script>", "=1+1", "Côte d'Or & Co"])
    assert "<script>" not in made.html
    assert "Côte d'Or & Co" in made.text
    assert "'=1+1" in made.attachments["schedule-2030-01-01.csv"]


def test_orders_come_first():
    html = letter(["A"]).html
    assert html.index("<td") < html.index("Warnings") < html.index("Expected shortage")


def test_a_long_list_of_orders_fits_in_gmail_and_says_where_the_rest_are():
    made = letter(f"A region with a long name {n}" for n in range(500))
    assert len(made.html.encode()) < 90_000
    assert "400 more orders for today are in the attached CSV" in made.html
    assert made.text.count("Send ") == 501
