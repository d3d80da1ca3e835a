"""The service's state, for `ventplan status`, the monitor and the console."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from daemon.settings.schema import Settings
from daemon.store.store import Store

_DELIVERED = ("sent", "partly sent", "no server")


def service_status(settings: Settings, store: Store, now: datetime) -> dict[str, Any]:
    """The last and next run, feed ages, mail owed, and whether a plan is overdue, as JSON values.

    `now` must be in the schedule's time zone.
    """
    schedule, today = settings.schedule, now.date()
    last_run = store.runs.latest("planned", "failed", until=today)
    plan = store.runs.latest("planned", until=today)

    def run_time_on(day: date) -> datetime:
        local = datetime.combine(day, schedule.at)
        return local.replace(tzinfo=now.tzinfo) if schedule.timezone else local.astimezone()

    # The newest date whose plan should have been delivered by now.
    cutoff = now.astimezone(UTC) - timedelta(minutes=schedule.overdue_minutes)
    recent_days = (today - timedelta(back) for back in range(4))
    due = next(day for day in recent_days if run_time_on(day) <= cutoff)
    mail_states = store.outbox.states()
    # A revision that is still on its way does not undo the morning's delivery.
    delivered = any(mail_states.get(run) in _DELIVERED for run in store.runs.plan_ids(due, today))
    if plan and plan.date >= due and plan.id not in mail_states:  # on standby, most have no mail
        delivered = True
    reason = None
    if not delivered and (last_run is not None or due == today):
        made = plan is not None and plan.date >= due
        problem = "has reached no planner" if made else "has not been made"
        reason = f"The plan for {due} {problem}."

    undelivered = store.outbox.undelivered(since=plan.date if plan else date.min)
    mail = {
        state: [
            {"run": row.run_id, "kind": row.kind, "to": row.address, "error": row.error}
            for row in undelivered
            if row.state == state
        ]
        for state in ("owed", "refused")
    }
    next_day = today + timedelta(1) if plan and plan.date == today else today
    inputs = store.inputs.used_by(plan) if plan else {}
    return {
        "overdue": reason is not None,
        "reason": reason,
        "last_run": last_run
        and {
            "run": last_run.id,
            "date": last_run.date.isoformat(),
            "status": last_run.status,
            "made": last_run.created.isoformat(timespec="seconds"),
            "error": last_run.error,
            "troubles": last_run.troubles,
        },
        "last_plan": plan
        and {"run": plan.id, "date": plan.date.isoformat(), "mail": mail_states.get(plan.id)},
        "next_run": run_time_on(next_day).isoformat(timespec="seconds"),
        "feed_ages": {feed: inputs[feed].age(today) for feed in sorted(inputs)},
        "mail_owed": mail["owed"],
        "mail_refused": mail["refused"],
    }
