"""Charts as PNG bytes. Lines differ in dash as well as colour, so they survive a grey printer."""

import io
import math
import threading
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

from model.arrays import Floats

BLUE, ORANGE, GREY = "#0b5cad", "#c4500a", "#66707a"
_STYLES = (
    (BLUE, "-"),
    (ORANGE, "--"),
    ("#0a7d5a", "-."),
    ("#8e4a9e", ":"),
    (GREY, (0, (5, 1, 1, 1, 1, 1))),
)
Values = Floats | Sequence[float]
Lines = Mapping[str, Values]
# A chart is 592 px wide in the mail, and 347 px on a phone. Its text is then 15 px, and 9 px.
_WIDTH_INCHES, _PLOT_INCHES, _FONT_POINTS = 5.5, 1.8, 10
_MOST_TICKS = 5
_LEGEND_ROW_CHARS, _LEGEND_KEY_CHARS = 70, 6  # widths of a row, and of a line's sample in it
_DRAW_LOCK = threading.Lock()  # the console draws from several threads


def _new_figure(legend_rows: int) -> tuple[Figure, Axes]:
    height = _PLOT_INCHES + 0.42 + 0.21 * legend_rows
    figure = Figure((_WIDTH_INCHES, height), dpi=200)
    return figure, figure.add_axes((0.11, 0.3 / height, 0.835, _PLOT_INCHES / height))


def _style_axes(axes: Axes, days: Sequence[date]) -> None:
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.margins(x=0.01)
    ticks: Any = days[:: math.ceil(len(days) / _MOST_TICKS)]
    axes.set_xticks(ticks)
    axes.xaxis.set_major_formatter(
        mdates.DateFormatter("%d %b" if (days[-1] - days[0]).days < 300 else "%b %Y")
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    unit, suffix = (1, "") if axes.get_ylim()[1] < 1e5 else (1000, "k")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / unit:,.10g}{suffix}"))
    axes.tick_params(labelsize=_FONT_POINTS, length=0)
    axes.tick_params(axis="x", pad=8)
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)


def _draw_lines(axes: Axes, days: Any, lines: Lines) -> None:
    for index, (label, values) in enumerate(lines.items()):
        colour, dash = _STYLES[index % len(_STYLES)]
        # A point between two gaps makes no line, so it needs a marker.
        known = np.pad(~np.isnan(np.asarray(values, dtype=float)), 1)
        isolated = known[1:-1] & ~known[:-2] & ~known[2:]
        axes.plot(
            days,
            values,
            label=label,
            color=colour,
            linestyle=dash,
            marker="o" if isolated.any() else "",
            markevery=isolated,
            markersize=3,
            clip_on=False,
        )


def _png(figure: Figure) -> bytes:
    """Return the figure as a PNG of 64 colours. That is a third of the size in stored emails."""
    canvas, image = FigureCanvasAgg(figure), io.BytesIO()
    with _DRAW_LOCK:
        canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.quantize(64, Image.Quantize.MAXCOVERAGE).save(image, format="png")
    return image.getvalue()


def day_chart(
    days: Sequence[date],
    lines: Lines,
    band: tuple[str, Values, Values] | None = None,
    today: date | None = None,
) -> bytes:
    """Draw labelled lines by day, with a shaded (label, low, high) band and a line at `today`.

    The chart fits a phone. It has no title: the page gives one, so that names stay text.
    """
    labels = [*lines, band[0]] if band else list(lines)
    columns = _legend_columns(labels)
    figure, axes = _new_figure(math.ceil(len(labels) / columns))
    x: Any = days
    _draw_lines(axes, days, lines)
    if band:
        axes.fill_between(x, band[1], band[2], label=band[0], color=ORANGE, alpha=0.16, linewidth=0)
    if today:
        axes.axvline(x[days.index(today)], color=GREY, linewidth=0.8)
    _style_axes(axes, days)
    figure.legend(
        loc="upper left",
        ncols=columns,
        fontsize=_FONT_POINTS,
        frameon=False,
        borderaxespad=0,
        columnspacing=0.9,
        handlelength=1.6,
        handletextpad=0.4,
    )
    return _png(figure)


def _legend_columns(labels: Sequence[str]) -> int:
    """Return how many columns fit: one for each label, or else two, or else one."""
    widths = [len(label) + _LEGEND_KEY_CHARS for label in labels]
    if sum(widths) <= _LEGEND_ROW_CHARS:
        return len(labels)
    return 2 if 2 * max(widths) <= _LEGEND_ROW_CHARS else 1


def fan_chart(days: Sequence[date], paths: Floats, weight: Floats, top: float) -> bytes:
    """Draw paths[scenario, day], darker by weight[scenario], and their mean, from 0 to `top`."""
    figure, axes = _new_figure(0)
    x: Any = days
    for path, share in zip(paths, weight / weight.max(), strict=True):
        axes.plot(x, path, color=BLUE, linewidth=0.6, alpha=0.12 + 0.45 * share)
    axes.plot(x, weight @ paths, color=ORANGE, linewidth=2)
    axes.set_ylim(0, 1.05 * top or 1)
    _style_axes(axes, days)
    return _png(figure)
