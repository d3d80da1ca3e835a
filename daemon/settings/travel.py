"""The days between depots and other places, and which depot serves which region.

Days come from the depot's `days`, else from the lanes file, else from coordinates, and else they
are the region's own lead times.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from daemon.settings.schema import Settings
from ingest.places import did_you_mean, standard_names
from model.allocation.lanes import Geography
from model.allocation.neighbours import km_between
from model.allocation.objective_constants import DEPOTS
from model.arrays import Bools, Floats, Ints, round_up
from model.errors import InputError


class Travel(NamedTuple):
    """Each array is [depot, place]."""

    serves: Bools
    out: Ints
    back: Ints
    km: Floats  # NaN without coordinates

    @property
    def detour_cost(self) -> Floats:
        """It rises with the days beyond the nearest depot's and, among equals, with the km."""
        days = np.where(self.serves, self.out, self.out.max() + 1)
        is_nearer = (days[:, None] == days) & (self.km[:, None] > self.km) & self.serves
        cost = DEPOTS.day_cost * (days - days.min(axis=0)) + DEPOTS.tie_cost * is_nearer.sum(axis=1)
        return np.asarray(cost * self.serves)


def travel_between(
    settings: Settings,
    depots: Sequence[str],
    places: Sequence[str],
    usual: tuple[Ints, Ints],
    known: Collection[str],
    geography: Geography,
) -> Travel:
    """`usual` has each place's own days out and back. The settings may name any `known` region."""
    km = _km(settings, depots, places, geography)
    by_distance = round_up(np.nan_to_num(km) / settings.lanes.km_per_day).clip(1)
    out, back = (np.where(np.isnan(km), days, by_distance) for days in usual)
    serves = np.full(km.shape, not settings.lanes.only)
    row, column = ({name: n for n, name in enumerate(names)} for names in (depots, places))
    listed = {(lane.source, lane.target): lane for lane in geography.lanes}
    for (source, target), lane in ({ends[::-1]: n for ends, n in listed.items()} | listed).items():
        if source in row and target in column:
            out[row[source], column[target]] = lane.days
            serves[row[source], column[target]] &= lane.is_open
        if target in row and source in column:
            back[row[target], column[source]] = lane.days
    for d, name in enumerate(depots):
        depot, key = settings.depot(name), f'depots."{name}"'
        if depot.regions:
            only = _standard(depot.regions, known, f"{key}.regions", settings).values()
            serves[d] &= np.isin(places, list(only))
        names = _standard(depot.days, {*known, *settings.depots}, f"{key}.days", settings)
        for given, days in depot.days.items():
            if (n := column.get(names[given])) is not None:
                out[d, n] = back[d, n] = days
    return Travel(serves, (out - geography.days_sooner).clip(0), back, km)


def transfer_days(
    settings: Settings, source: str, target: str, known: Collection[str], geography: Geography
) -> int:
    """From one depot to another. Either's `days` will do, and by default it is as for a send."""
    usual, ends = np.full(2, settings.policy.outbound_days), (source, target)
    days = travel_between(settings, ends, ends, (usual, usual), known, geography).out
    named = [standard_names(settings.depot(end).days, {}, ends).values() for end in ends]
    return int(days[1, 0] if source in named[1] and target not in named[0] else days[0, 1])


def locations(settings: Settings) -> dict[str, tuple[float, float]]:
    """Of the depots whose settings give one."""
    return {
        name: (depot.latitude, depot.longitude)
        for name, depot in settings.depots.items()
        if depot.latitude is not None and depot.longitude is not None
    }


def _km(
    settings: Settings, depots: Sequence[str], places: Sequence[str], geography: Geography
) -> Floats:
    at = geography.coordinates | locations(settings)
    one, other = (
        np.array([at.get(name, (np.nan, np.nan)) for name in names]).reshape(-1, 2)
        for names in (depots, places)
    )
    return km_between(one[:, None], other)


def _standard(
    given: Collection[str], known: Collection[str], key: str, settings: Settings
) -> dict[str, str]:
    names = standard_names(given, settings.aliases, known) if given else {}
    if unknown := [written for written, name in names.items() if name not in known]:
        raise InputError(
            f'{key}: the inventory has no region "{unknown[0]}".{did_you_mean(unknown[0], known)} '
            "Correct the name, or remove it."
        )
    return names
