"""Charts as PNG bytes. Lines differ in dash as well as colour, so they survive a grey printer."""

import io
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
_DRAWING = threading.Lock()  # the console draws from several threads


def _panels(
    rows: int, columns: int = 1, width: float = 7.2, height: float = 2.4
) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height * rows), dpi=150)
    figure.set_layout_engine("constrained", h_pad=0.09)
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def _finish(axes: Axes, title: str, days: Sequence[date], size: float = 8) -> None:
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", parse_math=False)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.margins(x=0.01)
    width = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    ticks: Any = days[:: -(-len(days) // max(int(width * 11 / size), 3))]
    axes.set_xticks(ticks)
    axes.xaxis.set_major_formatter(
        mdates.DateFormatter("%d %b" if (days[-1] - days[0]).days < 300 else "%b %Y")
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(
        FuncFormatter(
            lambda value, _: (
                f"{value:,.10g}" if axes.get_ylim()[1] < 1e5 else f"{value / 1000:,.10g}k"
            )
        )
    )
    axes.tick_params(labelsize=size, length=0)
    axes.tick_params(axis="x", pad=0.8 * size)
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)
    if title and len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(fontsize=8, frameon=False)


def _lines(axes: Axes, days: Any, lines: Lines) -> None:
    for index, (label, values) in enumerate(lines.items()):
        colour, dash = _STYLES[index % len(_STYLES)]
        # A point with no neighbour would not show.
        known = np.pad(~np.isnan(np.asarray(values, dtype=float)), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        axes.plot(
            days,
            values,
            label=label,
            color=colour,
            linestyle=dash,
            marker="o" if alone.any() else "",
            markevery=alone,
            markersize=3,
            clip_on=False,
        )


def _png(figure: Figure) -> bytes:
    """With a palette, a chart is a third of the size, which a year of stored mail repays."""
    canvas, image = FigureCanvasAgg(figure), io.BytesIO()
    with _DRAWING:
        canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.quantize(64, Image.Quantize.MAXCOVERAGE).save(image, format="png")
    return image.getvalue()


def day_chart(
    days: Sequence[date], lines: Lines, band: tuple[str, Values, Values] | None = None
) -> bytes:
    """One chart that a phone can show. Its title is the page's to give, so names stay text."""
    figure = Figure((5.2, 2.3), dpi=200)
    axes = figure.add_axes((0.115, 0.125, 0.835, 0.725))
    x: Any = days
    _lines(axes, days, lines)
    if band:
        axes.fill_between(x, band[1], band[2], label=band[0], color=ORANGE, alpha=0.16, linewidth=0)
    _finish(axes, "", days, 10)
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0.005, 0.87),
        bbox_transform=figure.transFigure,
        ncols=3,
        fontsize=9.5,
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.7,
        handletextpad=0.5,
    )
    return _png(figure)


def line_panels(days: Sequence[date], panels: Mapping[str, Lines], width: float = 7.2) -> bytes:
    """One panel for each title, stacked."""
    figure, all_axes = _panels(len(panels), width=width)
    for axes, (title, lines) in zip(all_axes, panels.items(), strict=True):
        _lines(axes, days, lines)
        _finish(axes, title, days)
    return _png(figure)


def fans(days: Sequence[date], rows: Sequence[Mapping[str, tuple[Floats, Floats]]]) -> bytes:
    """A grid of fans. Each is paths[scenario, day] with weight[scenario]; columns share a scale."""
    figure, all_axes = _panels(len(rows), len(rows[0]), width=10, height=2.2)
    x: Any = days
    cells = [cell for row in rows for cell in row.items()]
    for index, (axes, (title, (paths, weight))) in enumerate(zip(all_axes, cells, strict=True)):
        for path, share in zip(paths, weight / weight.max(), strict=True):
            axes.plot(x, path, color=BLUE, linewidth=0.6, alpha=0.12 + 0.45 * share)
        axes.plot(x, weight @ paths, color=ORANGE, linewidth=2)
        column = cells[index % len(rows[0]) :: len(rows[0])]
        axes.set_ylim(0, 1.05 * max(float(other.max()) for _, (other, _) in column) or 1)
        _finish(axes, title, days)
    return _png(figure)
