"""The rules that tie one region's orders with several depots, which a flow cannot state.

A region's daily cap holds for all depots together, and nothing is recalled from a region on a day
when a send to it leaves or arrives. The fast methods first ignore these, and then repair the plan.
"""

from dataclasses import replace

import numpy as np

from model.allocation.problem import Schedule
from model.arrays import Bools, Floats, Ints, delayed
from model.solver.network import Network


def in_conflict(network: Network, schedule: Schedule) -> Bools:
    """[region] breaks one of the rules."""
    if network.depots == 1:
        return np.zeros(network.shape[0], dtype=bool)
    both_ways = (schedule.recalled > 0) & _is_sent_to(network, schedule)
    return np.asarray((both_ways | (schedule.sent > network.region_cap)).any(axis=1))


def without_conflicts(network: Network, schedule: Schedule, lending: Bools) -> Network:
    """A part of the network that is near the schedule, and in which no flow breaks the rules.

    Each region-day is given over to recalls or to sends, and its cap is divided among the depots.
    """
    if network.depots == 1:
        return network
    recalling = lending & network.may_recall.any(axis=0) & ~_is_sent_to(network, schedule)
    days = network.shape[1]
    arrival = (np.arange(days) + network.outbound_days[:, :, None]).clip(max=days - 1)
    is_clear = ~recalling & ~np.take_along_axis(recalling[None], arrival, axis=2)
    send_cap = np.where(is_clear, network.send_cap, 0.0)
    cleared = replace(network, send_cap=send_cap, may_recall=network.may_recall & recalling)
    return with_divided_caps(cleared, schedule.send)


def with_divided_caps(network: Network, send: Floats | Ints) -> Network:
    """Each region's cap divided among the depots, so that send[depot, region, day] nearly fits.

    The smaller sends keep their units, and the largest or else the nearest gets the rest.
    """
    own, shared = network.send_cap, network.region_cap
    first = np.where(own > 0, send - network.detour_cost, -np.inf).argmax(axis=0)
    is_first = np.arange(network.depots)[:, None, None] == first
    others = np.where(is_first | (send.sum(axis=0) > shared + 1e-3), 0, np.floor(send + 1e-3))
    share = np.where(is_first, shared - others.sum(axis=0), others)
    return replace(network, send_cap=np.where(np.isinf(own), own, np.minimum(own, share)))


def _is_sent_to(network: Network, schedule: Schedule) -> Bools:
    """[region, day] a send to it leaves or arrives."""
    return np.asarray((schedule.send + delayed(schedule.send, network.outbound_days)).any(axis=0))
