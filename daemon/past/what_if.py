"""Plan a stored day again with something changed. Nothing is stored, ordered or mailed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daemon.feeds.fallbacks import read_or_raise
from daemon.feeds.lanes_feed import lanes_of_file, parse_lanes
from daemon.past.compare import compared_plan, with_time_limit
from daemon.past.history import withdrawals
from daemon.past.rerun import plan_from, stored_forecast
from daemon.past.what_if_changes import (
    CASES,
    LANES_SOURCE,
    POLICY,
    WhatIfChanges,
    changed_settings,
)
from daemon.past.what_if_inputs import depots_meant, has_own_days, supposed_inputs
from daemon.planning.fixed_send import with_fixed_send
from daemon.settings.policy import policy_for
from daemon.settings.schema import Key, Settings
from daemon.store.runs import require_plan
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.fetch.document import Document, redacted
from ingest.findings import Findings
from ingest.moves.lanes_reader import LaneFile
from ingest.places import did_you_mean, standard_names
from model.allocation.lanes import Geography, Lane
from model.display.comparison import ComparedPlan, Comparison, Supposed
from model.errors import InputError
from model.ledger.position import Position
from model.notice import Notice, Subject
from model.notice_kinds import Kind
from reports.rendering.templating import counted

NOTHING_CHANGED = "Nothing is changed. Give at least one new figure."


def original_values(store: Store, run: Run, depot: str | None = None) -> dict[str, str]:
    """Return the run's own values, as text, for the figures that a what-if may change."""
    require_plan(run)
    settings, position = store.runs.settings(run), store.runs.briefing(run).position
    policy = {name: getattr(settings.policy, name) for name in POLICY}
    depots = depots_meant(position, depot)
    return {
        "stockpile": f"{sum(depot.on_site for depot in depots):,}",
        "production": f"{sum(settings.depot(d.name).produced_on(run.date) for d in depots):,}",
        "closed": ", ".join(settings.calendar.closed) or "none",
        **{name: "not set" if value is None else f"{value:g}" for name, value in policy.items()},
        **({"lanes": counted(len(position.lanes), "lane")} if position.lanes else {}),
    }


def what_if(
    store: Store,
    run: Run,
    changes: WhatIfChanges,
    seconds: float | None = None,
    assigned: Mapping[Key, Any] | None = None,
) -> Comparison:
    """Plan the run's day again with the changes, and compare that plan with the original.

    `assigned` holds further settings to plan under, by key. `seconds` limits the solve.
    """
    original, before = compared_plan(store, run, run.date), store.runs.settings(run)
    assigned = changed_settings(assigned or {}, before)
    if changes == WhatIfChanges() and not assigned:
        raise InputError(NOTHING_CHANGED)
    changes = _with_known_places(changes, before, list(original.outlook.by_name))
    settings, position = supposed_inputs(before, original.position, changes, assigned)
    if settings.lanes.only and (changes.stockpile or changes.send_to):
        raise InputError(
            f"Run {run.id} has no stockpile, so nothing can be added to it or sent from it. To "
            "suppose one, use `ventplan what-if --set lanes.only=false --stockpile N`."
        )
    position, notes = _with_lanes(store, run, settings, position, changes, assigned)
    was = original_values(store, run, changes.depot)
    with_old_staff = replace(position, regions=original.position.regions)
    supposed = list(_supposed(was, before, with_old_staff, changes))
    supposed += [
        Supposed(".".join(key), redacted(value) if key == LANES_SOURCE else value)
        for key, value in assigned.items()
    ]
    notes = [*withdrawals(run), *notes]
    notes += _caveats(before, position, changes)
    request = None
    if changes.send_to is not None and changes.send is not None:
        request = changes.send_to, changes.send
        unfixed, position = position, with_fixed_send(settings, position, *request, changes.depot)
        notes += _rules_broken(settings, unfixed, position, *request)
        if any((t.date, t.target) == (run.date, request[0]) for t in original.outlook.transfers):
            notes.append(Notice.naming(Kind.REPLACES_LOANS, request[:1]))

    case = None if changes.case == "forecast" else changes.case
    forecast = stored_forecast(store, run)
    if changes.case == "forecast" and forecast.file is None:
        raise InputError(f"Demand: run {run.id} had no outside forecast. Choose another case.")
    planned = plan_from(forecast, position, with_time_limit(settings, seconds), case)
    known = store.runs.briefing(run).notices
    if not any(notice.kind is Kind.STORED_TEXT for notice in known):  # text cannot be compared
        notes += [notice for notice in planned.notices if notice not in known]
    for_staff = [round(sum(o.without_staff.values())) for o in (original.outlook, planned.outlook)]
    if any(for_staff):
        notes.append(Notice.of(Kind.STAFF_LEFT_OUT, planned=for_staff[0], supposed=for_staff[1]))
    if run == store.runs.latest("planned") and (since := store.decisions.unplanned(run)):
        notes.append(Notice.of(Kind.LATER_DECISIONS, count=len(since), run=run.id))
    changed = before.differences(settings) | ({"demand": ("as planned", case)} if case else {})
    return Comparison(
        original,
        ComparedPlan("What-if", planned.outlook, position),
        changed,
        tuple(notes),
        supposed=tuple(supposed),
        request=request,
    )


def _with_lanes(
    store: Store,
    run: Run,
    settings: Settings,
    position: Position,
    changes: WhatIfChanges,
    assigned: Mapping[Key, Any],
) -> tuple[Position, list[Notice]]:
    lane_settings_changed = any(key[0] == "lanes" for key in assigned)
    if changes.lanes is None and lane_settings_changed:
        lanes, geography, warnings = _other_lanes(store, run, settings, LANES_SOURCE in assigned)
        return replace(position, lanes=lanes, geography=geography), warnings
    if changes.lanes is None:
        return position, []
    if lane_settings_changed:
        raise InputError("Lanes: either plan without them or set others, not both.")
    if not position.lanes:
        raise InputError(f"Lanes: run {run.id} has none.")
    return (position if changes.lanes else replace(position, lanes=())), []


def _other_lanes(
    store: Store, run: Run, settings: Settings, new_source: bool
) -> tuple[tuple[Lane, ...], Geography, list[Notice]]:
    """Return the run's lanes as these settings would make them, and their warnings.

    The run's own file is read, unless `new_source`.
    """
    briefing, used = store.runs.briefing(run), store.inputs.used_by(run).get("lanes")
    regions = briefing.position.names
    known = {*regions, *store.ledger.regions(run.date)}

    def read(document: Document) -> LaneFile:
        return parse_lanes(document, settings, known)

    file = LaneFile((), Findings())
    if new_source and settings.lanes.source:
        file = read_or_raise(settings.lanes, run.date, read)
    elif used and not new_source:
        file = read(store.inputs.document(used))
        if faults := [fault for fault in file.findings.faults if fault not in used.faults]:
            raise InputError("\n".join(faults))
    return lanes_of_file(settings, regions, file, briefing.coordinates)


def _with_known_places(
    changes: WhatIfChanges, settings: Settings, regions: Sequence[str]
) -> WhatIfChanges:
    def known(given: str | None, kind: str, names: Sequence[str]) -> str | None:
        name = given and standard_names([given], settings.aliases, names)[given]
        if name and name not in names:
            raise InputError(f'The plan has no {kind} "{given}".{did_you_mean(name, names)}')
        return name

    names = {key: known(getattr(changes, key), "region", regions) for key in ("send_to", "region")}
    names["depot"] = known(changes.depot, "depot", settings.depot_names)
    return changes.model_copy(update=names)


def _supposed(
    was: Mapping[str, str], settings: Settings, position: Position, changes: WhatIfChanges
) -> Iterator[Supposed]:
    if changes.send_to:
        yield Supposed("send", changes.send, region=changes.send_to)
    stock = sum(depot.on_site for depot in depots_meant(position, changes.depot))
    supply = {"stockpile": changes.stockpile and stock, "production": changes.production}
    yield from (Supposed(n, v, was[n], changes.depot) for n, v in supply.items() if v is not None)
    given = {
        "days_sooner": changes.days_sooner,
        "repair_days": changes.repair_days,
        "closed": changes.closed,
        "lanes": False if changes.lanes is False else None,
        "case": changes.case and CASES[changes.case],
    }
    yield from (Supposed(n, value, was.get(n)) for n, value in given.items() if value is not None)
    for name, value in changes.rules.items():
        before, title = was.get(name), str(WhatIfChanges.model_fields[name].title)
        if changes.region:
            policy = policy_for(settings, position.names)
            days = {"outbound_days": policy.truck_days, "return_days": policy.return_truck_days}
            as_set = {key: policy.at_nearest(by_depot) for key, by_depot in days.items()}
            every = (vars(policy) | as_set | {"staffed": position.staffed(policy)})[name]
            own = every[position.names.index(changes.region)]
            before = "not set" if math.isinf(own) else f"{own:g}"
        yield Supposed(name, value, before, changes.region, title)


def _rules_broken(
    settings: Settings, before: Position, after: Position, region: str, units: int
) -> Iterator[Notice]:
    """`after` has the send fixed."""
    policy = policy_for(settings, [region], after.names, depots=after.depot_names)
    if units <= before.regions[before.names.index(region)].sent_today:
        return
    sent, left = (
        np.array([getattr(d, key) for d in after.depots]) for key in ("sent_today", "can_ship")
    )
    sends_more = sent > [depot.sent_today for depot in before.depots]
    holds = [hold for hold in before.holds if (hold.region, hold.kind) == (region, "send")]
    broken = {
        "calendar": settings.calendar.is_closed(after.date),
        "region cap": units > policy.region_daily_cap[0],
        "daily cap": (sends_more & (sent > policy.daily_cap)).any(),
        "reserve": (sends_more & (left < policy.reserve)).any(),
    }
    yield from (Notice.of(Kind.BREAKS_RULE, rule=rule) for rule, is_so in broken.items() if is_so)
    yield from (Notice.of(Kind.BREAKS_RULE, Subject.hold(hold), rule="hold") for hold in holds)


def _caveats(settings: Settings, position: Position, changes: WhatIfChanges) -> Iterator[Notice]:
    if changes.case:
        yield Notice.of(Kind.OTHER_DEMAND, case=CASES[changes.case])
    with_own_rule = [
        r
        for r, rules in settings.regions.items()
        if any(getattr(rules, name) is not None for name in changes.rules)
    ]
    if with_own_rule and not changes.region:
        yield Notice.naming(Kind.OWN_RULES, with_own_rule)
    if changes.rules.keys() & {"outbound_days", "return_days"} and has_own_days(settings, position):
        yield Notice(Kind.OWN_DAYS)
    if "reserved_share" in changes.rules and any(r.other_use is not None for r in position.regions):
        yield Notice(Kind.OWN_OTHER_USE)
