"""The file of actual need must count patients, not hospital admissions."""

import pytest

from ingest.counts.actuals_reader import read_actuals
from ingest.feed_settings import ActualsFeed
from model.errors import InputError
from tests.ingest.files import START, dated, document


def need(text, beside_hub=False):
    values, warnings = read_actuals(document(text), ActualsFeed(), {}, ("A",), START, 1, beside_hub)
    return values[0, -1], warnings


@pytest.mark.parametrize(
    "text",
    [
        dated("location,value", (-7, "A,200"), (0, "A,200")),
        dated("location,value,weekly_rate", (0, "A,200,1.5")),
        dated("location,target,value", (0, "A,wk inc flu hosp,200")),
    ],
    ids=["weekly", "a rate beside it", "named"],
)
def test_a_hubs_admissions_are_refused(text):
    with pytest.raises(InputError, match="admissions"):
        need(text)


def test_daily_values_are_need_with_a_warning_only_beside_a_hub_forecast():
    text = dated("location,value", (-1, "A,19"), (0, "A,20"))
    assert need(text) == need(text.replace("value", "need"), beside_hub=True) == (20, [])
    assert "If it counts admissions" in need(text, beside_hub=True)[1][0]
