"""Find and add stored runs, with their settings and briefings."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from sqlalchemy import bindparam
from sqlalchemy import select as select_rows
from sqlmodel import Session, col, delete, select, update

from daemon.settings.schema import Settings
from daemon.store import formats
from daemon.store.sessions import Sessions
from daemon.store.tables import Detail, Missed, RecentForecast, Run
from model.display.briefing import Briefing
from model.display.plan_forecasts import PlanForecasts
from model.errors import InputError
from model.ledger.position import HISTORY_DAYS

_NEWEST_FIRST = (col(Run.date).desc(), col(Run.id).desc())
_LATEST = (  # built once, since each request asks it
    select(Run)
    .where(col(Run.status).in_(bindparam("statuses")))
    .where(col(Run.date).between(bindparam("first"), bindparam("last")))
    .order_by(*_NEWEST_FIRST)
    .limit(1)
)


def has_plan(run: Any) -> bool:
    """A run on standby only takes stock, and has an early warning in place of a plan's figures."""
    return "at_risk" not in run.figures


def require_plan(run: Run) -> None:
    if not has_plan(run):
        raise InputError(
            f"Run {run.id} only took stock, so it has no plan. Choose another run, or open an "
            "incident."
        )


@dataclass(frozen=True)
class Runs:
    _db: Sessions

    def listed(self, *more: Any) -> list[Any]:
        """Every run's id, date, status and figures, and any `more` columns; oldest first."""
        query = select_rows(col(Run.id), col(Run.date), col(Run.status), col(Run.figures), *more)
        return self._db.rows(query.order_by(col(Run.date), col(Run.id)))

    def plans(self, first: date, last: date, superseded_too: bool = False) -> list[Run]:
        """The standing plans between two dates, newest first."""
        status = col(Run.status).in_(["planned", *["superseded"] * superseded_too])
        planned = select(Run).where(status, col(Run.date).between(first, last))
        return self._db.all(planned.order_by(*_NEWEST_FIRST))

    def plan_ids(self, first: date, last: date) -> list[int]:
        """Return the ids of the plans between two dates, superseded ones included."""
        made = col(Run.status).in_(("planned", "superseded"))
        return self._db.all(select(Run.id).where(made, col(Run.date).between(first, last)))

    def latest(self, *statuses: str, on: date | None = None, until: date = date.max) -> Run | None:
        """The newest run with one of these statuses."""
        first, last = (on, min(on, until)) if on else (date.min, until)
        return next(iter(self._db.all(_LATEST, statuses=statuses, first=first, last=last)), None)

    def find(self, name: str) -> Run:
        """The run with this id, the plan of this date, or the `latest` plan."""
        # Eight digits are a date, as in 20200430.
        if name.isascii() and name.isdigit() and len(name) < 10 and len(name) != 8:
            run = self._db.first(select(Run).where(Run.id == int(name)))
        elif name == "latest":
            run = self.latest("planned")
        else:
            try:
                day = date.fromisoformat(name)
            except ValueError:
                raise InputError(
                    f'"{name}" is not a run. Give an id, a date like 2020-04-30, or latest.'
                ) from None
            statuses = ("planned", "superseded", "failed", "withdrawn")
            found = (self.latest(status, on=day) for status in statuses)
            run = next(filter(None, found), None)
        if run is None:
            raise InputError(f'There is no run "{name}". `ventplan history` lists the runs.')
        return run

    def settings(self, run: Run) -> Settings:
        stored = self._db.all(select(Detail.settings).where(Detail.run_id == run.id))[0]
        return formats.settings_from_json(dict(stored), run.format)

    def briefing(self, run: Run) -> Briefing:
        packed = self._db.first(select(col(Detail.briefing)).where(Detail.run_id == run.id))
        if packed is None:
            raise InputError(f"Run {run.id} failed, so it has no plan. Choose another run.")
        return formats.unpack(packed, run.format)

    def forecasts(self, run: Run) -> PlanForecasts:
        packed = self._db.first(select(col(RecentForecast.arrays)).filter_by(run_id=run.id))
        if packed:
            return formats.unpack_forecasts(packed)
        return PlanForecasts.of(self.briefing(run).outlook.regions)

    def missed(self) -> list[date]:
        """Return the dates that are on record as having had no run."""
        return self._db.all(select(col(Missed.date)).order_by(col(Missed.date)))

    def dates_between(self, after: date, before: date) -> list[date]:
        """The dates of the runs that planned or failed, in order."""
        ran = Run.date > after, Run.date < before, Run.status != "withdrawn"
        return self._db.all(select(col(Run.date)).where(*ran).order_by(col(Run.date)))

    def unrecorded_before(self, today: date) -> list[date]:
        """The dates since the last plan on which nothing ran, and that are not yet on record."""
        last = self.latest("planned", until=today) or self.latest("failed", until=today)
        if last is None:
            return []
        known = {*self.dates_between(last.date, today), *self.missed()}
        days = (last.date + timedelta(n) for n in range(1, (today - last.date).days))
        return [day for day in days if day not in known]


def add_run(session: Session, run: Run, settings: Settings, briefing: Briefing | None) -> None:
    if run.status == "planned":
        same_day = update(Run).where(col(Run.date) == run.date, col(Run.status) == "planned")
        session.exec(same_day.values(status="superseded"))
    session.add(run)
    session.flush()
    packed = formats.pack(briefing) if briefing else None
    session.add(Detail(run_id=run.id, settings=settings.to_store(), briefing=packed))
    if briefing and run.status == "planned" and has_plan(run):
        too_old = col(Run.date) < run.date - timedelta(HISTORY_DAYS)
        unread = select(Run.id).where(too_old | (col(Run.status) != "planned"))
        session.exec(delete(RecentForecast).where(col(RecentForecast.run_id).in_(unread)))
        arrays = formats.pack_forecasts(PlanForecasts.of(briefing.outlook.regions))
        session.add(RecentForecast(run_id=run.id, arrays=arrays))
