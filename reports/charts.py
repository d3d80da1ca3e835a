"""Charts as PNG bytes. Lines differ in dash as well as colour, so they survive a grey printer."""

import io
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from model.arrays import Floats

BLUE, ORANGE, GREY = "#0b5cad", "#c4500a", "#66707a"
_STYLES = (
    (BLUE, "-"),
    (ORANGE, "--"),
    ("#0a7d5a", "-."),
    ("#8e4a9e", ":"),
    (GREY, (0, (5, 1, 1, 1, 1, 1))),
)
Lines = Mapping[str, Floats]


def _panels(
    rows: int, columns: int = 1, width: float = 7.2, height: float = 2.4
) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height * rows), dpi=150)
    figure.set_layout_engine("constrained", h_pad=0.09)
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def _finish(axes: Axes, title: str, days: Sequence[date]) -> None:
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", parse_math=False)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.margins(x=0.01)
    width = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    ticks: Any = days[:: -(-len(days) // max(int(width * 1.3), 3))]
    axes.set_xticks(ticks)
    axes.xaxis.set_major_formatter(mdates.DateFormatter("%d %b"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.tick_params(labelsize=8, length=0)
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)
    if len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(fontsize=8, frameon=False)


def _lines(axes: Axes, days: Any, lines: Lines) -> None:
    for index, (label, values) in enumerate(lines.items()):
        colour, dash = _STYLES[index % len(_STYLES)]
        marker = "o" if len(days) == 1 else ""
        axes.plot(
            days, values, label=label, color=colour, linestyle=dash, marker=marker, clip_on=False
        )


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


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
