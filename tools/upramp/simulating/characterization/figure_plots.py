"""Plots of the figures in characterize.json. Every bar is a 95% interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...products.pictures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from ..intervals import Estimate
from .example_plots import WIDTH
from .score import Figures

_LOOKS: list[dict[str, Any]] = [
    {"color": BLUE, "marker": "o", "zorder": 3},
    {"color": ORANGE, "marker": "s"},
    {"color": GREEN, "marker": "^"},
    {"color": PURPLE, "marker": "v"},
]
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def _plain_log(axis: Axis) -> None:
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1,)))
    axis.set_major_formatter(_PLAIN)
    axis.set_minor_formatter(NullFormatter())


def _curve(
    axes: Axes, x: Sequence[float], estimates: Sequence[Estimate | None], scale: float = 1, **look: Any
) -> None:
    rows = [(own["value"], own["low"], own["high"]) if own else (np.nan,) * 3 for own in estimates]
    value, low, high = scale * np.transpose(rows)
    axes.errorbar(x, value, (value - low, high - value), markersize=4, linewidth=1.2, capsize=2, **look)
    axes.set_xscale("log")
    _plain_log(axes.xaxis)
    axes.grid(alpha=0.25)


def _nines(axes: Axes) -> None:
    """An axis that opens up towards 1, and still has a place for 1 itself."""
    knee = 0.002
    axes.set_yscale(
        "function", functions=(lambda y: -np.arcsinh((1 - y) / knee), lambda y: 1 - knee * np.sinh(-y))
    )
    axes.set_yticks([0, 0.7, 0.9, 0.97, 0.99, 0.997, 1])
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.set_ylim(max(1 - 1.5 * (1 - min(axes.dataLim.ymin, 0.97)), -0.2), 1.0006)


def plot_threshold(figures: Figures) -> Figure:
    search, figure = figures["search"], Figure((WIDTH, 3.9))
    panels = dict(zip(("completeness", "purity", "pixel_loss"), figure.subplots(1, 3), strict=True))
    for name, axes in panels.items():
        scale = 100 if name == "pixel_loss" else 1
        for (label, chosen), look in zip(search["compared"].items(), _LOOKS, strict=False):
            points = sorted(
                (own for own in search["trials"] if own["curve"] == chosen["curve"]),
                key=lambda own: own["threshold"],
            )
            x = [own["threshold"] for own in points]
            _curve(axes, x, [own[name] for own in points], scale, label=f"{label}\n{chosen['curve']}", **look)
            if own := points[x.index(chosen["threshold"])][name]:
                axes.plot(
                    chosen["threshold"],
                    scale * own["value"],
                    "o",
                    color=look["color"],
                    fillstyle="none",
                    markersize=12,
                )
        axes.axhline(scale * figures["paper"][name], color=GREY, linestyle="--", label="the paper's figure")
        axes.set_xlabel(search["threshold_name"])
    panels["completeness"].set_title("Completeness")
    panels["purity"].set_title("Purity")
    panels["pixel_loss"].set(title="Pixels flagged (%)", yscale="log")
    _plain_log(panels["pixel_loss"].yaxis)
    _nines(panels["completeness"])
    _nines(panels["purity"])
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles[1:] + handles[:1], labels[1:] + labels[:1], loc="outside lower center", ncols=4)
    return figure


def plot_hits(figures: Figures) -> Figure:
    figure = Figure((WIDTH, 6))
    for run, (by_charge, by_read) in zip(
        (figures["standard"], figures["deep"]), figure.subplots(2, 2), strict=True
    ):
        for axes, counts in ((by_charge, run["by_charge"]), (by_read, run["by_read"])):
            axes.stairs(counts["found"], counts["edges"], fill=True, color=BLUE, alpha=0.35, label="found")
            axes.stairs(counts["missed"], counts["edges"], fill=True, color=RED, alpha=0.85, label="missed")
            axes.set_ylim(0.6, 2 * max(*counts["found"], *counts["missed"], 1))
            axes.set(yscale="log", ylabel="hits")
        by_charge.set(xscale="log", xlabel="charge (e⁻)", title=f"By charge, {run['seconds']:g} s")
        by_read.set(xlabel="first read that holds the hit", title=f"By read, {run['seconds']:g} s")
        by_read.axvline(
            figures["setup"]["skip"] + 0.5,
            color="black",
            linestyle=":",
            label="earlier hits do not reach the slope",
        )
    figure.legend(*by_read.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def plot_sky(figures: Figures) -> Figure:
    sky, figure = figures["against_sky"], Figure((WIDTH, 3.6))
    axes = figure.subplots()
    for (name, estimates), look in zip(sky["completeness"].items(), _LOOKS, strict=False):
        _curve(axes, sky["sky_e_per_s"], estimates, label=name, **look)
    axes.set(xlabel="sky at mid-band (e⁻/s)", ylabel="completeness", ylim=(0, 1.03))
    axes.legend(loc="lower left")
    return figure
