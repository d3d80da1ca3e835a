"""What is different since the last plan, and what that did to the outlook."""

from collections.abc import Iterator

from model.display.briefing import Briefing, PreviousPlan
from reports.rendering.templating import WORDS, amount, counted, listed, short_date, signed
from reports.wording.region_status import shortage_soon

_MOST_NAMED = 3
_CLOSE = 0.002


def changes_since_last_plan(briefing: Briefing) -> Iterator[str]:
    earlier = briefing.earlier
    if briefing.opens_books:
        yield "No earlier order is on record. If there were any, check before shipping."
    if earlier is None:
        return
    if earlier.days_without_plan:
        yield f"No plan was made on the {counted(earlier.days_without_plan, 'day')} between."
    said = list(_reports(briefing, earlier))
    if earlier.new_forecast:
        said.append("The outside forecast is new.")
    if earlier.changed_settings:
        said.append("The operator has changed the settings.")
    yield from said or ["No new report of need, and no new forecast."]
    yield from _effect(briefing, earlier)


def _reports(briefing: Briefing, earlier: PreviousPlan) -> Iterator[str]:
    reported = earlier.reported
    if reported is None:
        regions = briefing.position.regions
        reported = tuple(r.name for r in regions if r.reports and r.reports[-1].date > earlier.date)
    fresh = set(reported) & set(briefing.outlook.by_name)
    used = fresh & set(briefing.tracked)
    comparable = used & set(earlier.need)
    now = {r.name: r.need.mean[0] for r in briefing.outlook.regions if r.name in comparable}
    if not now:
        if fresh:
            unused = "" if used else ", which this plan does not use"
            yield f"There are new reports of need{unused}."
        return
    whose = (
        "" if len(now) == len(briefing.outlook.regions) else f" in {counted(len(now), 'region')}"
    )
    total, expected = sum(now.values()), sum(earlier.need[name] for name in now)
    side = 1 if total >= expected else -1
    off = {name: round(need - earlier.need[name]) for name, need in now.items()}
    most = sorted((name for name in off if side * off[name] > 0), key=lambda n: -abs(off[n]))
    if abs(total - expected) < max(_CLOSE * expected, 0.5):
        yield f"Need today{whose} is {total:,.0f}, about as expected."
        return
    where = listed([f"{name} ({signed(off[name])})" for name in most[:_MOST_NAMED]])
    yield (
        f"New reports put need today{whose} at {total:,.0f}, "
        f"{'above' if side > 0 else 'below'} the {expected:,.0f} expected"
        f"{f', most of all in {where}' if where else ''}."
    )


def _effect(briefing: Briefing, earlier: PreviousPlan) -> Iterator[str]:
    """Over the same few days in both plans, so that a horizon that has moved on plays no part."""
    regions = [region for region in briefing.outlook.regions if region.name in earlier.outlook]
    before = sum(earlier.outlook[region.name] for region in regions)
    now = sum(sum(shortage_soon(region)[: earlier.shared_days]) for region in regions)
    if not (before or now):
        return
    trend = f"{'up' if now > before else 'down'} from {amount(before)} to"
    until = short_date(briefing.outlook.dates[earlier.shared_days - 1])
    yield (
        f"The shortage expected up to {until} is "
        f"{'unchanged at' if amount(now) == amount(before) else trend} {amount(now)} "
        f"{WORDS[briefing.resource]['days']}."
    )
