"""Make a site whose regions have typed their counts every morning, each with a user of its own.

python benchmarks/typed_site.py FOLDER REGIONS FIRST_DAY LAST_DAY SEED

Days are counted back from today, which is day 0. Each is counted, and all but the last are
planned. The script also runs on commit 52197f6, so that each version stores its own site.
"""

import json
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from sqlmodel import Session
from werkzeug.security import generate_password_hash

from daemon.cycle import run_day
from daemon.settings.load import load_settings
from daemon.settings.schema import Settings
from daemon.store.database import connect
from daemon.store.store import open_store
from daemon.store.tables import User
from model.ledger.decisions import Decision

try:
    from daemon.books.ledger import expected_position
    from model.ledger.records import Count
except ImportError:
    from daemon.books.stored_books import expected_position  # type: ignore

    from model.ledger.books import Count  # type: ignore[attr-defined]

PASSWORD = "typed every morning"
_STOCKPILE_A_REGION, _WAVE_DAYS = 10, 90


class World:
    """Each region has its own wave, which repeats, so that every day is about as hard to plan."""

    def __init__(self, regions: int, seed: int) -> None:
        self._seed, rng = seed, np.random.default_rng(seed)
        self.names = [f"Region {number:04}" for number in range(regions)]
        self.owned = rng.lognormal(5, 0.6, regions).astype(int).clip(40)
        self._height = self.owned * rng.lognormal(-1.6, 0.35, regions)
        self._phase = rng.uniform(0, 2 * np.pi, regions)

    def counts(self, settings: Settings, day: date) -> list[Count]:
        """The units as the books expect them, and Poisson patients."""
        with open_store(settings.store) as store:
            expected = expected_position(settings, store, day)
        units = np.array([r.morning for r in expected.regions]) if expected else self.owned
        age = (date.today() - day).days
        wave = 0.6 + 0.4 * np.sin(self._phase - 2 * np.pi * age / _WAVE_DAYS)
        need = np.random.default_rng([self._seed, age]).poisson(self._height * wave)
        in_use = need.clip(max=units - np.ceil(0.75 * self.owned).astype(int))
        rows = zip(self.names, units.tolist(), in_use.tolist(), need.tolist(), strict=True)
        return [Count(name, day, n, in_use=on, waiting=all_ - on) for name, n, on, all_ in rows]


def open_site(folder: Path, world: World) -> None:
    folder.mkdir(parents=True)
    rows = (f"{name},{units}\n" for name, units in zip(world.names, world.owned, strict=True))
    (folder / "inventory.csv").write_text("region,ventilators\n" + "".join(rows))
    (folder / "ventplan.toml").write_text(
        '[inventory]\nsource = "inventory.csv"\n[policy]\nrecall_above = 1.25\n'
        f"[supply]\nstockpile = {_STOCKPILE_A_REGION * len(world.names)}\n"
    )
    weak = generate_password_hash(PASSWORD, "pbkdf2:sha256:1")  # signing in is not what is timed
    users = [User(name=n, role="region", password_hash=weak, regions=[n]) for n in world.names]
    settings = load_settings(folder / "ventplan.toml").store
    with (
        open_store(settings, write=True),  # makes the tables
        connect(settings, create=True) as engine,
        Session(engine) as session,
    ):
        session.add_all([User(name="planner", role="planner", password_hash=weak), *users])
        session.commit()


def main() -> None:
    folder, (regions, first, last, seed) = Path(sys.argv[1]), map(int, sys.argv[2:])
    world = World(regions, seed)
    if not folder.exists():
        open_site(folder, world)
    settings = load_settings(folder / "ventplan.toml")
    for age in range(first, last - 1, -1):
        day = date.today() - timedelta(age)
        counts = world.counts(settings, day)
        if age == 0:  # today's are left for the users to type
            figures = {c.region: [c.ventilators, c.in_use, c.waiting] for c in counts}
            (folder / "today.json").write_text(json.dumps(figures))
            return
        with open_store(settings.store, write=True) as store:
            typed = [Decision("count", day, "A count", count=c, who=c.region) for c in counts]
            store.decisions.add(typed, [], None)
        if age > last:
            run_day(settings, day)


if __name__ == "__main__":
    main()
