"""Sentences on what has changed since the last plan, and what that did to the expected shortage."""

from collections.abc import Iterator

from model.display.briefing import PreviousPlan, RegionalBriefing
from reports.rendering.templating import amount, counted, listed, short_date, signed, unit_days
from reports.wording.notice_wording import worded

_MOST_NAMED = 3
_AS_EXPECTED_SHARE = 0.002  # total need within this share of the expected is no surprise
_NO_EARLIER_ORDERS = "No earlier order is on record. If there were any, check before shipping."
_NO_NEW_FIGURES = "No new report of need, and no new forecast."
_ON_REQUEST = "No figure is new. It was planned again on request."


def changes_since_last_plan(
    briefing: RegionalBriefing, opens_books: bool = False, if_nothing_new: str = _ON_REQUEST
) -> tuple[str, str]:
    """A few words that name the last plan, and the sentences on what has changed since."""
    earlier = briefing.earlier
    sentences = [_NO_EARLIER_ORDERS] if opens_books else []
    if earlier is None:
        return "First plan:", " ".join(sentences)
    if earlier.days_without_plan:
        sentences.append(
            f"No plan was made on the {counted(earlier.days_without_plan, 'day')} between."
        )
    causes = [*map(worded, earlier.news or ()), *_new_reports(briefing, earlier)]
    has_reasons = briefing.revised and earlier.news is not None  # those name a new forecast
    if earlier.new_forecast and not has_reasons:
        causes.append("The outside forecast is new.")
    if earlier.changed_settings:
        causes.append("The operator has changed the settings.")
    sentences += causes or [if_nothing_new if has_reasons else _NO_NEW_FIGURES]
    since = (
        "this day's earlier plan" if briefing.revised else f"the plan of {short_date(earlier.date)}"
    )
    return f"Since {since}:", " ".join([*sentences, *_shortage_change(briefing, earlier)])


def _new_reports(briefing: RegionalBriefing, earlier: PreviousPlan) -> Iterator[str]:
    fresh = set(earlier.reported) & set(briefing.outlook.by_name)
    used = fresh & set(briefing.tracked)
    if comparable := used & set(earlier.need):
        yield _need_against_expected(briefing, earlier, comparable)
    elif fresh:
        unused = "" if used else ", which this plan does not use"
        yield f"There are new reports of need{unused}."


def _need_against_expected(
    briefing: RegionalBriefing, earlier: PreviousPlan, names: set[str]
) -> str:
    """Compare today's need in these regions with what the last plan expected for today."""
    regions = briefing.outlook.regions
    now = {region.name: region.need.mean[0] for region in regions if region.name in names}
    scope = "" if len(now) == len(regions) else f" in {counted(len(now), 'region')}"
    total, expected = sum(now.values()), sum(earlier.need[name] for name in now)
    if abs(total - expected) < max(_AS_EXPECTED_SHARE * expected, 0.5):
        return f"Need today{scope} is {total:,.0f}, about as expected."
    sign, side = (1, "above") if total >= expected else (-1, "below")
    error = {name: round(need - earlier.need[name]) for name, need in now.items()}
    same_side = [name for name in error if sign * error[name] > 0]
    same_side.sort(key=lambda name: -abs(error[name]))
    where = listed([f"{name} ({signed(error[name])})" for name in same_side[:_MOST_NAMED]])
    return (
        f"New reports put need today{scope} at {total:,.0f}, {side} the {expected:,.0f} expected"
        f"{f', most of all in {where}' if where and len(regions) > 1 else ''}."
    )


def _shortage_change(briefing: RegionalBriefing, earlier: PreviousPlan) -> Iterator[str]:
    """Compare both plans' shortage over the same days, so that the later horizon plays no part."""
    regions = [region for region in briefing.outlook.regions if region.name in earlier.outlook]
    before = sum(earlier.outlook[region.name] for region in regions)
    now = sum(sum(region.soon.shortage[: earlier.shared_days]) for region in regions)
    if not (before or now):
        return
    trend = f"{'up' if now > before else 'down'} from {amount(before)} to"
    until = short_date(briefing.outlook.dates[earlier.shared_days - 1])
    yield (
        f"The shortage expected up to {until} is "
        f"{'unchanged at' if amount(now) == amount(before) else trend} {amount(now)} "
        f"{unit_days(briefing.unit)}."
    )
