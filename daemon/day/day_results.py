"""The results of the daily cycle's steps, from which the briefing and the stored run are made."""

from dataclasses import dataclass

from daemon.books.stocktake import Stocktake
from daemon.day.day_to_run import Day
from daemon.day.track_record import TrackRecord
from daemon.feeds.gather import FetchedFeeds
from daemon.planning.planner import PlannedDay
from model.ledger.requests import WeighedRequest


@dataclass(frozen=True)
class DayResults:
    day: Day
    fetched: FetchedFeeds
    stocktake: Stocktake
    track_record: TrackRecord
    planned: PlannedDay
    requests: tuple[WeighedRequest, ...]
