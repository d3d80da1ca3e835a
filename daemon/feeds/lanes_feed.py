"""The lanes: those of a file, and those between near regions. No plan goes on without them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date

from daemon.feeds.fallbacks import FeedResult, accepted, load_feed
from daemon.feeds.storeless_feeds import read_trusted
from daemon.settings.schema import Settings
from daemon.store.inputs import Inputs
from ingest.feed_settings import LanesFeed
from ingest.fetch.document import Document
from ingest.findings import Findings, first_few
from ingest.moves.lanes_reader import LaneFile, read_lanes
from ingest.places import standard_names
from model.allocation.lanes import Lane
from model.allocation.neighbours import neighbours
from model.errors import InputError
from model.notice import Notice, drop_empty

Coordinates = Mapping[str, tuple[float, float]]


def lanes_in(document: Document, settings: Settings, regions: Collection[str] | None) -> LaneFile:
    """A region that is ignored may still have rows."""
    if regions is not None:
        ignored = standard_names(settings.inventory.ignore, settings.aliases, regions)
        regions = {*regions, *ignored.values()}
    return read_lanes(
        document, settings.lanes, settings.aliases, regions, settings.policy.min_order
    )


def fetch_lanes(
    settings: Settings, inputs: Inputs, today: date, regions: Collection[str]
) -> FeedResult[LaneFile]:
    """The books do not keep lanes, so the last good file is read again."""
    if not settings.lanes.source:
        return FeedResult()
    fed = load_feed(settings.lanes, inputs, today, lambda file: lanes_in(file, settings, regions))
    if fed.reading or fed.used is None:
        return fed
    try:
        held = lanes_in(inputs.document(fed.used), settings, regions)
    except InputError:
        held = None
    if held is None or (held.findings.faults and not fed.used.accepted):
        return FeedResult(
            failure=fed.failure, files=[file for file in fed.files if not file[0].used]
        )
    return replace(fed, reading=held, notices=[*fed.notices, *map(accepted, held.findings.faults)])


def lanes_without_store(
    settings: Settings, today: date, regions: Collection[str], coordinates: Coordinates
) -> tuple[tuple[Lane, ...], list[str]]:
    """The lanes and their warnings. Any fault is an error."""
    file = LaneFile((), Findings())
    if settings.lanes.source:
        file = read_trusted(settings.lanes, today, lambda it: lanes_in(it, settings, regions))
    lanes, notices = lanes_between(settings.lanes, regions, file.lanes, coordinates)
    return lanes, [*file.findings.warnings, *(notice.full_text for notice in notices)]


def lanes_between(
    feed: LanesFeed, regions: Collection[str], listed: Sequence[Lane], coordinates: Coordinates
) -> tuple[tuple[Lane, ...], list[Notice]]:
    """Every lane of the plan. A row of the file replaces the lane that coordinates would give."""
    regions = set(regions)
    listed = [lane for lane in listed if lane.source in regions and lane.target in regions]
    near = _near(feed, regions, listed, coordinates) if feed.nearest else []
    by_ends = {(lane.source, lane.target): lane for lane in (*near, *listed)}
    lanes = tuple(by_ends[ends] for ends in sorted(by_ends))
    if not lanes and (feed.only or feed.source or feed.nearest):
        raise InputError(_why_none(feed))
    unreached = regions - {lane.target for lane in lanes if lane.is_open}
    cut_off = Notice.naming(
        "No lane leads to {}, and there is no stockpile, so no plan can send units there.",
        sorted(unreached) if feed.only else (),
    )
    return lanes, drop_empty([cut_off])


def _near(
    feed: LanesFeed, regions: set[str], listed: Sequence[Lane], coordinates: Coordinates
) -> list[Lane]:
    located = {name: place for name, place in coordinates.items() if name in regions}
    if not located:
        raise InputError(
            "lanes.nearest is set, but the inventory has no coordinates. Give it latitude and "
            "longitude columns, or list the lanes in lanes.source."
        )
    in_file = {end for lane in listed for end in (lane.source, lane.target)}
    if lost := sorted(regions - located.keys() - in_file):
        raise InputError(
            f"lanes.nearest is set, but the inventory has no latitude and longitude for "
            f"{first_few(lost)}. Fill them in, or list the lanes there in lanes.source."
        )
    return [
        Lane(source, target, max(math.ceil(km / feed.km_per_day), 1), feed.cost, feed.daily_cap)
        for (source, target), km in neighbours(located, feed.nearest, feed.max_km).items()
    ]


def _why_none(feed: LanesFeed) -> str:
    if feed.nearest:
        return (
            f"lanes.nearest makes no lane: no two regions are within lanes.max_km "
            f"({feed.max_km:g}) of each other. Raise that, or check the coordinates."
        )
    if feed.source:
        return "lanes.source holds no lane between two regions that are planned. Correct the file."
    return (
        "lanes.only says that there is no stockpile, but there are no lanes either, so nothing "
        "could move. Set lanes.source or lanes.nearest."
    )
