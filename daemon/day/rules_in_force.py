"""The rules that a plan obeys, as notices for its report."""

from collections.abc import Iterator

from daemon.planning.planner import PlannedDay
from daemon.settings.closed_days import WEEKDAYS
from daemon.settings.schema import Settings
from model.notice import Notice, Subject
from model.notice_kinds import Kind


def rules_in_force(settings: Settings, planned: PlannedDay) -> Iterator[Notice]:
    policy, position, demand = settings.policy, planned.position, planned.demand
    lanes = [lane for lane in position.lanes if lane.is_open]
    guessed = sum(region.other_use is None for region in position.regions)
    yield Notice.of(
        Kind.RULE_RESERVED,
        percent=policy.reserved_share * 100,
        guessed=guessed,
        reported=len(position.regions) - guessed,
    )
    yield Notice.of(
        Kind.RULE_LENDING, percent=policy.shared_share * 100, safety=policy.safety_factor
    )
    if policy.recall_above is not None:
        yield Notice.of(Kind.RULE_RECALL, above=policy.recall_above)
    if position.incident.due:
        yield Notice(Kind.RULE_STAND_DOWN)
    closed = [d for d in settings.calendar.closed if d in WEEKDAYS or d >= str(position.date)]
    if closed:
        yield Notice.of(Kind.RULE_CLOSED, days=closed)
    if policy.lender_risk is not None and policy.lender_risk < 1:
        yield Notice.of(Kind.RULE_RISK, percent=policy.lender_risk * 100)
    if settings.lanes.only:
        yield Notice(Kind.RULE_NO_STOCKPILE)
    elif len(position.depots) > 1:
        yield Notice.of(Kind.RULE_DEPOTS, *_depots(settings, planned))
    else:
        depot = settings.depot(position.depot_names[0])
        made = depot.produced_on(position.date)
        yield Notice.of(
            Kind.RULE_TRAVEL, out=policy.outbound_days, back=policy.return_days, made=made
        )
        if depot.daily_cap is not None:
            yield Notice.of(Kind.RULE_DAILY_CAP, units=depot.daily_cap)
        if depot.reserve:
            yield Notice.of(Kind.RULE_RESERVE, units=depot.reserve)
    if policy.ready_days:
        yield Notice.of(Kind.RULE_READY, days=policy.ready_days)
    if policy.turnaround_days:
        yield Notice.of(Kind.RULE_TURNAROUND, days=policy.turnaround_days)
    if days := [lane.days for lane in lanes]:
        capped = sum(lane.daily_cap is not None for lane in lanes)
        yield Notice.of(
            Kind.RULE_LANES, lanes=len(days), least=min(days), most=max(days), capped=capped
        )
    if policy.region_daily_cap is not None:
        yield Notice.of(Kind.RULE_REGION_CAP, units=policy.region_daily_cap)
    if policy.settle_days:
        yield Notice.of(Kind.RULE_SETTLING, days=policy.settle_days, has_lanes=bool(lanes))
    if policy.returns_loans(bool(lanes), demand.ready_made):
        yield Notice.of(Kind.RULE_RETURNS, from_reports=bool(demand.distribution))
    overrides = (
        region.model_dump(exclude_defaults=True, exclude={"address", "contact", "own_units_only"})
        for region in settings.regions.values()
    )
    if count := sum(map(bool, overrides)):
        yield Notice.of(Kind.RULE_OVERRIDES, regions=count)


def _depots(settings: Settings, planned: PlannedDay) -> Iterator[Subject]:
    policy, position = planned.problem.policy, planned.position
    for name, serves, days in zip(
        position.depot_names, policy.serves, policy.truck_days, strict=True
    ):
        depot, served = settings.depot(name), days[serves].tolist()
        yield Subject.place(
            name,
            regions=len(served),
            least=min(served, default=0),
            most=max(served, default=0),
            made=depot.produced_on(position.date),
            reserve=depot.reserve,
            cap=depot.daily_cap,
        )
