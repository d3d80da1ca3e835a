"""How a kind of notice is worded."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

# A format string, or a function of the values that picks one. `notice_wording.py` adds a few
# formats to Python's own.
Phrase = str | Callable[[Mapping[str, Any]], str]


class Words(NamedTuple):
    fact: Phrase  # `{list}` stands for the subjects. A doubt's fact is printed beside orders.
    more: Phrase = ""  # what follows from it, and what to do
    subject: Phrase = "{place}"  # one of that list
    headline: Phrase = ""  # an alert's few words in the subject of a mail
    for_region: Phrase | None = None  # what a region reads, if that is more than the fact
