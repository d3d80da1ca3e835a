"""A folder of counted epidemics. docs/replay.md gives its layout."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

WAVE_DAYS = 70
# Each stockpile over the peak of the regions' summed excess of need.
SUPPLY = {"tight": 0.9, "ample": 1.25, "tighter": 0.75, "scarce": 0.5}
_NOISE_CORRELATION = 0.7  # from one day to the next


def read_need(path: Path) -> pd.DataFrame:
    """By day and region."""
    rows = pd.read_csv(path, parse_dates=["date"], keep_default_na=False, na_values=[""])
    return rows.pivot(index="date", columns="region", values="need").asfreq("D")


@dataclass(frozen=True)
class Wave:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def country(self) -> str:
        return self.name.split("-")[0]

    @property
    def owned(self) -> "pd.Series[int]":
        rows = pd.read_csv(self.folder / "inventory.csv", keep_default_na=False)
        return rows.set_index("region")["ventilators"]

    @property
    def has_coordinates(self) -> bool:
        return "latitude" in pd.read_csv(self.folder / "inventory.csv", nrows=0)

    @property
    def days(self) -> tuple[date, date]:
        """The first and the last that are replayed. Earlier ones are history."""
        dates = read_need(self.folder / "need.csv").index
        last = dates[-1].date()
        return max(last - timedelta(WAVE_DAYS - 1), dates[0].date()), last

    def stockpile(self, supply: str) -> int:
        need = read_need(self.folder / "need.csv").iloc[-WAVE_DAYS:]
        excess = (need - self.owned // 4).clip(lower=0).sum(axis=1).max()
        return round(SUPPLY[supply] * float(excess) / 10) * 10

    def scaled_down(self, parent: Path, mean_peak: int, noise: float) -> "Wave":
        """A copy in which regions are as small as hospitals, and their need is noisier."""
        need, folder = read_need(self.folder / "need.csv"), parent / self.name
        scale = mean_peak / need.max().mean()
        error = np.random.default_rng(0).normal(0, noise, need.shape)
        for day in range(1, len(error)):
            error[day] *= np.sqrt(1 - _NOISE_CORRELATION**2)
            error[day] += _NOISE_CORRELATION * error[day - 1]
        folder.mkdir()
        rows = (need * scale * np.exp(error)).round().melt(value_name="need", ignore_index=False)
        rows.dropna().to_csv(folder / "need.csv")
        (4 * (self.owned * scale / 4).round().clip(lower=1)).to_csv(folder / "inventory.csv")
        return Wave(folder)


def waves_in(folder: Path) -> list[Wave]:
    found = [Wave(need.parent) for need in sorted(folder.glob("*/need.csv"))]
    if not found:
        raise SystemExit(f"{folder}: no folder in it holds a need.csv.")
    return found
