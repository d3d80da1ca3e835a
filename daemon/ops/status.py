"""Whether the planners have the plan that they should have by now."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from daemon.settings.schema import Settings
from daemon.store.store import Store


def status(settings: Settings, store: Store, now: datetime) -> dict[str, Any]:
    """`now` is in the schedule's zone."""
    schedule, today = settings.schedule, now.date()
    last = store.runs.latest("planned", "failed", until=today)
    plan = store.runs.latest("planned", until=today)

    def time_on(day: date) -> datetime:
        local = datetime.combine(day, schedule.at)
        return local.replace(tzinfo=now.tzinfo) if schedule.timezone else local.astimezone()

    late = now.astimezone(UTC) - timedelta(minutes=schedule.overdue_minutes)
    due = next(day for back in range(4) if time_on(day := today - timedelta(back)) <= late)
    states = store.outbox.states()
    delivered = ("sent", "partly sent", "no server")
    # A revision that is still on its way does not undo the morning's delivery.
    served = any(states.get(run) in delivered for run in store.runs.plan_ids(due, today))
    reason = None
    if not served and (last is not None or due == today):
        made = plan is not None and plan.date >= due
        reason = f"The plan for {due} " + (
            "has reached no planner." if made else "has not been made."
        )

    undelivered = store.outbox.undelivered(since=plan.date if plan else date.min)
    mail = {
        state: [
            {"run": row.run_id, "kind": row.kind, "to": row.address, "error": row.error}
            for row in undelivered
            if row.state == state
        ]
        for state in ("owed", "refused")
    }
    done = plan is not None and plan.date == today
    used = store.inputs.used_by(plan) if plan else {}
    return {
        "overdue": reason is not None,
        "reason": reason,
        "last_run": last
        and {
            "run": last.id,
            "date": last.date.isoformat(),
            "status": last.status,
            "made": last.created.isoformat(timespec="seconds"),
            "error": last.error,
            "troubles": last.troubles,
        },
        "last_plan": plan
        and {"run": plan.id, "date": plan.date.isoformat(), "mail": states.get(plan.id)},
        "next_run": time_on(today + timedelta(done)).isoformat(timespec="seconds"),
        "feed_ages": {feed: used[feed].age(today) for feed in sorted(used)},
        "mail_owed": mail["owed"],
        "mail_refused": mail["refused"],
    }
