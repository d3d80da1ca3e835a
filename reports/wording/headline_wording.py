"""The sentences that give a plan's headline figures, in the mail, its subject and on the board."""

from collections import Counter

from model.display.briefing import Briefing, RegionalBriefing
from model.display.headline import Headline
from model.display.outlook import DepotOutlook, Outlook, Proof, RegionalOutlook
from model.ledger.position import PlaceStock
from model.notice_kinds import Kind
from reports.rendering.templating import amount, counted, listed, plural, short_date, unit_days

_MOST_NAMED = 4
_TOTALS = {
    "send": "send {:,}",
    "recall": "recall {:,}",
    "loan": "move {:,} between regions",
    "transfer": "transfer {:,} between depots",
}
_METHODS = {"flow": "minimum-cost flow", "column_generation": "column generation"}
_SOLVERS = {"highs": "HiGHS", "gurobi": "Gurobi"}


def in_days(figure: float, unit: str) -> str:
    """A shortage with its measure, such as "12 ventilator-days"."""
    days = unit_days(unit)
    return f"{amount(figure)} {days[:-1] if amount(figure) == '1' else days}"


def total_waiting(headline: Headline) -> str:
    """The figure, with a word before it if it is not wholly counted and believed."""
    regions = headline.waiting_in
    qualifier = "" if all(region.counted for region in regions) else "about "
    if any(region.set_aside for region in regions):
        qualifier = "an unconfirmed "
    return f"{qualifier}{headline.waiting:,}"


def waiting_now(headline: Headline) -> str:
    regions = headline.waiting_in
    if not regions:
        is_counted = any(region.counted for region in headline.regions)
        return f"Nobody is {'reported' if is_counted else 'thought to be'} waiting now."
    where = f", in {regions[0].name}"
    if len(regions) > 1:
        where = ": " + ", ".join(f"{r.waiting:,} in {r.name}" for r in regions[:_MOST_NAMED])
    if rest := regions[_MOST_NAMED:]:
        where += f" and {sum(r.waiting for r in rest):,} in {counted(len(rest), 'other region')}"
    patients = "patient is" if headline.waiting == 1 else "patients are"
    once_ready = ", once they are ready" * any(r.relieved and r.outlook.ready_days for r in regions)
    relieved = f" Today's arrivals cover {headline.relieved:,}{once_ready}." * bool(
        headline.relieved
    )
    return f"{total_waiting(headline).capitalize()} {patients} waiting now{where}.{relieved}"


def totals_in_words(units: Counter[str]) -> str:
    """Units by kind of order, as in "send 40 and move 12 between regions"."""
    return listed([words.format(units[kind]) for kind, words in _TOTALS.items() if units[kind]])


def days_orders(headline: Headline, outlook: RegionalOutlook) -> str:
    """All of the day's orders and, if some came earlier, how many units are new."""
    ordered, new = headline.ordered, headline.new
    if not new.total():
        nothing = f"{'closed, so ' * (0 in outlook.closed)}no new orders"
        return f"{totals_in_words(ordered)} in all ({nothing})" if ordered.total() else nothing
    if new == ordered:
        return totals_in_words(ordered)
    kinds = [kind for kind in _TOTALS if ordered[kind]]
    of_those = {kind: f"{new[kind]:,}" if new[kind] else "none" for kind in kinds}
    return listed([f"{_TOTALS[k].format(ordered[k])} in all ({of_those[k]} new)" for k in kinds])


def week_ahead(briefing: RegionalBriefing, headline: Headline) -> str:
    days, *figures = briefing.outlook.week
    shortage, low, high = map(round, figures)
    words = (
        f"about {in_days(shortage, briefing.unit)} short" if shortage else "no shortage expected"
    )
    if headline.waiting and not shortage:
        words = f"beyond {those_waiting(headline)}, nobody is expected to lack a unit"
    words += f" (80% range {low:,} to {high:,})" if high > low else ""
    if any(each.kind is Kind.GUESS_CONTRADICTED and not each.minor for each in briefing.notices):
        words += ", unless regions have more usable units than their counts show"
    elif briefing.doubts:
        words += ", if the figures in doubt are right"
    return f"Next {counted(days, 'day')}: {words}. {without_staff(briefing.outlook)}".rstrip()


def those_waiting(headline: Headline) -> str:
    return f"the {counted(headline.waiting, 'patient')} waiting now"


def without_staff(outlook: RegionalOutlook) -> str:
    if not (days := outlook.without_staff):
        return ""
    return (
        f"Apart from that, patients will wait about {counted(round(sum(days.values())), 'day')} in "
        f"all for staff, in {listed(list(days), 3)}. More units would not help them."
    )


def units_needed(briefing: Briefing, headline: Headline) -> str:
    if (needed := briefing.outlook.units_needed) is None:
        return ""
    unit = briefing.unit
    takes = f"take about {counted(needed.median, f'more {unit}')}"
    if not needed.median:
        takes = f"{'probably ' if needed.high else ''}take no more {plural(unit)}"
    if needed.high > needed.median:
        takes += (
            f" ({needed.high:,}{'' if needed.median else ' more'} would be enough 9 times in 10)"
        )
    if briefing.has_stockpile:
        takes += f", and the stockpile {runs_out(briefing.outlook)}"
    covering = "Covering" if briefing.basis else "On the forecast alone, covering"
    sentence = f"{covering} every patient for {counted(needed.days, 'day')} would {takes}."
    return f"{sentence} {limits_of_units_needed(briefing.outlook, headline)}".rstrip()


def limits_of_units_needed(outlook: Outlook, headline: Headline) -> str:
    if any(region.guessed for region in headline.regions):
        return "It may take far more, as full regions do not count their waiting patients."
    lacking = outlook.units_needed.median * outlook.week.days if outlook.units_needed else 0
    if round(outlook.week.shortage) > 2 * lacking:
        return "This week's shortage is mostly of units that cannot reach the patients in time."
    return ""


def runs_out(outlook: Outlook) -> str:
    if outlook.runs_out is None:
        return "should last that long"
    if outlook.runs_out == outlook.start:
        return "is used up after today's orders"
    return f"is likely to run out on {short_date(outlook.runs_out)}"


def depot_runs_out(depot: DepotOutlook, outlook: Outlook) -> str:
    """What follows its name."""
    if depot.runs_out is None:
        return f"should last to {short_date(outlook.dates[len(outlook.regions[0].soon.stock) - 1])}"
    if depot.runs_out == outlook.start:
        return "has none to spare"
    return f"is likely to run out on {short_date(depot.runs_out)}"


def difference(place: PlaceStock) -> str:
    count = f"counted {place.counted:,} on {place.counted_on}"
    return f"{place.name}: {count}, expected {place.expected:,}"


def what_ran(proof: Proof) -> str:
    """The methods that made the plan, or "" for a run that was stored without them."""
    milp = f"a mixed-integer program on {_SOLVERS[proof.solver]}"
    methods = [_METHODS.get(method, milp) for method in (proof.route or "").split("+") if method]
    return f"Solved by {listed(methods)}." if methods else ""
