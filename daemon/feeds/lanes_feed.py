"""The lanes along which regions lend: those listed in a file, and those between near regions."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date

from daemon.feeds.fallbacks import FeedResult, accepted, load_feed, read_or_raise
from daemon.settings.schema import Settings
from daemon.settings.travel import locations
from daemon.store.inputs import Inputs
from ingest.feed_settings import MOST_LANES, LanesFeed
from ingest.fetch.document import Document
from ingest.findings import Findings, first_few
from ingest.moves.lanes_reader import LaneFile, read_lanes
from ingest.places import standard_names
from model.allocation.lanes import Geography, Lane
from model.allocation.neighbours import neighbours
from model.errors import InputError
from model.notice import Notice, drop_empty
from model.notice_kinds import Kind

Coordinates = Mapping[str, tuple[float, float]]


def parse_lanes(
    document: Document, settings: Settings, regions: Collection[str] | None
) -> LaneFile:
    """Read a file of lanes. Its rows may name regions that the inventory ignores."""
    if regions is not None:
        ignored = standard_names(settings.inventory.ignore, settings.aliases, regions)
        regions = {*regions, *ignored.values()}
    return read_lanes(
        document,
        settings.lanes,
        settings.aliases,
        regions,
        settings.policy.min_order,
        settings.depots,
    )


def fetch_lanes(
    settings: Settings, inputs: Inputs, today: date, regions: Collection[str]
) -> FeedResult[LaneFile]:
    """Load the lanes. If that fails, read the last good file again, as the books keep none."""
    if not settings.lanes.source:
        return FeedResult()
    result = load_feed(
        settings.lanes, inputs, today, lambda file: parse_lanes(file, settings, regions)
    )
    if result.reading or result.used is None:
        return result
    try:
        last_good = parse_lanes(inputs.document(result.used), settings, regions)
    except InputError:
        last_good = None
    if last_good is None or (last_good.findings.faults and not result.used.accepted):
        unused = [file for file in result.files if not file[0].used]
        return FeedResult(failure=result.failure, files=unused)
    notices = [*result.notices, *map(accepted, last_good.findings.faults)]
    return replace(result, reading=last_good, notices=notices)


def lanes_without_store(
    settings: Settings, today: date, regions: Collection[str], coordinates: Coordinates
) -> tuple[tuple[Lane, ...], Geography, list[Notice]]:
    """Return the lanes and their warnings for a command with no store. Any fault is raised."""
    file = LaneFile((), Findings())
    if settings.lanes.source:
        file = read_or_raise(settings.lanes, today, lambda it: parse_lanes(it, settings, regions))
    return lanes_of_file(settings, regions, file, coordinates)


def lanes_of_file(
    settings: Settings, regions: Collection[str], file: LaneFile, coordinates: Coordinates
) -> tuple[tuple[Lane, ...], Geography, list[Notice]]:
    lanes, notices = lanes_between(settings, regions, file.lanes, coordinates)
    warnings = [n for n in (*file.findings.notices, *notices) if n.severity == "warning"]
    return lanes, geography_of(settings, file.lanes, coordinates), warnings


def geography_of(settings: Settings, listed: Sequence[Lane], coordinates: Coordinates) -> Geography:
    depots = settings.depots
    is_located = locations(settings) or depots.keys() & coordinates
    return Geography(
        tuple(lane for lane in listed if lane.source in depots or lane.target in depots),
        dict(coordinates) if is_located else {},
    )


def lanes_between(
    settings: Settings, regions: Collection[str], listed: Sequence[Lane], coordinates: Coordinates
) -> tuple[tuple[Lane, ...], list[Notice]]:
    """Return all the plan's lanes, and notices. A listed lane overrides one from coordinates."""
    feed, regions = settings.lanes, set(regions).difference(settings.depots)
    is_for_depots = bool(geography_of(settings, listed, {}).lanes)
    listed = [lane for lane in listed if lane.source in regions and lane.target in regions]
    near = _lanes_to_neighbours(feed, regions, listed, coordinates) if feed.nearest else []
    by_ends = {(lane.source, lane.target): lane for lane in (*near, *listed)}
    lanes = tuple(by_ends[ends] for ends in sorted(by_ends))
    if not lanes and (feed.only or (feed.source and not is_for_depots) or feed.nearest):
        raise InputError(_why_no_lanes(feed))
    if len(lanes) > MOST_LANES:
        raise InputError(
            f"There are {len(lanes):,} lanes, and a plan can take {MOST_LANES:,}. Keep each "
            "region's shortest, with a low lanes.nearest or a shorter file."
        )
    unreached = regions - {lane.target for lane in lanes if lane.is_open}
    cut_off = Notice.naming(Kind.NO_LANE_IN, sorted(unreached) if feed.only else ())
    return lanes, drop_empty([cut_off])


def _lanes_to_neighbours(
    feed: LanesFeed, regions: set[str], listed: Sequence[Lane], coordinates: Coordinates
) -> list[Lane]:
    located = {name: place for name, place in coordinates.items() if name in regions}
    if not located:
        raise InputError(
            "lanes.nearest is set, but the inventory has no coordinates. Give it latitude and "
            "longitude columns, or list the lanes in lanes.source."
        )
    in_file = {end for lane in listed for end in (lane.source, lane.target)}
    if unlocated := sorted(regions - located.keys() - in_file):
        raise InputError(
            f"lanes.nearest is set, but the inventory has no latitude and longitude for "
            f"{first_few(unlocated)}. Fill them in, or list the lanes there in lanes.source."
        )
    return [
        Lane(source, target, max(math.ceil(km / feed.km_per_day), 1), feed.cost, feed.daily_cap)
        for (source, target), km in neighbours(located, feed.nearest, feed.max_km).items()
    ]


def _why_no_lanes(feed: LanesFeed) -> str:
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
