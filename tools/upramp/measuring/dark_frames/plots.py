"""The three pictures that `darks` leaves."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...products.pictures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, plot_style
from .bad_pixels import Fault
from .spectrum import MeasuredHits
from .steps import EDGES, Histogram

_SIZE = (7, 4.5)
_COLOURS = dict(zip(Fault, (RED, BLUE, GREEN, PURPLE), strict=True))


def save_plots(folder: Path, faults: NDArray[np.uint8], histogram: Histogram, measured: MeasuredHits) -> None:
    with plot_style():
        _mask(faults).savefig(folder / "bad_pixels.png")
        _histogram(histogram, measured).savefig(folder / "histogram.png")
        _spectrum(measured).savefig(folder / "spectrum.png")


def _mask(faults: NDArray[np.uint8]) -> Figure:
    """`faults` is (detectors, y, x). The detectors lie side by side."""
    side_by_side = np.hstack(list(faults))
    figure = Figure((7, 7 if len(faults) == 1 else 4))
    axes = figure.subplots()
    for fault, colour in _COLOURS.items():
        y, x = np.nonzero(side_by_side & fault.value)
        size = np.clip(300 / max(side_by_side.shape), 0.6, 4)
        axes.plot(
            x, y, "s", markersize=size, markeredgewidth=0, color=colour, label=f"{fault.name}: {x.size:,}"
        )
    for index in range(1, len(faults)):
        axes.axvline(index * faults.shape[2] - 0.5, color=GREY, linewidth=0.8)
    height, width = side_by_side.shape
    axes.set(xlim=(-0.5, width - 0.5), ylim=(-0.5, height - 0.5), xlabel="x", ylabel="y")
    axes.set_title(f"Bad pixels: {np.mean(faults > 0):.3%}")
    axes.spines[:].set_visible(True)
    figure.legend(loc="outside lower center", ncols=len(Fault), markerscale=6 / size)
    return figure


def _histogram(histogram: Histogram, measured: MeasuredHits) -> Figure:
    figure = Figure(_SIZE)
    axes = figure.subplots()
    rises, falls = histogram.counts
    axes.stairs(
        measured.hits.clip(0), measured.edges, fill=True, color=ORANGE, label="rises less falls: hits"
    )
    axes.stairs(rises, EDGES, color=BLUE, linewidth=1.5, label="rises")
    axes.stairs(falls, EDGES, color="black", linestyle="--", label="falls, mirrored: noise")
    axes.axvline(
        measured.edges[0], color=GREY, linestyle=":", label=f"counted from {measured.edges[0]:.3g} e⁻"
    )
    axes.set(ylim=(0.5, 3 * max(rises.max(), 1)), xlim=(measured.edges[0] / 50, 2 * measured.edges[-1]))
    axes.set(xscale="log", yscale="log", xlabel="size of step (e⁻)", ylabel="steps in the bin")
    axes.set_title("Steps in the ramps of good pixels")
    axes.legend()
    return figure


def _spectrum(measured: MeasuredHits) -> Figure:
    figure = Figure(_SIZE)
    axes = figure.subplots()
    charge, width = np.sqrt(measured.edges[1:] * measured.edges[:-1]), np.diff(measured.edges)
    density, seen = measured.rates / width, measured.hits > 0
    axes.set_title(f"Hits: {measured.rate:.3g} ± {measured.error:.1g} per second per pixel")
    axes.set(xlabel="charge (e⁻)", ylabel="hits per second per pixel per e⁻")
    if not seen.any():
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "No hits were seen", ha="center")
        return figure
    errors = (measured.errors / width)[seen]
    axes.errorbar(charge[seen], density[seen], errors, fmt="o", markersize=4, color=BLUE, label="measured")
    if law := measured.power_law():
        shape = charge[measured.fitted] ** -law[0]
        level = measured.rates[measured.fitted].sum() / (shape @ width[measured.fitted])
        label = f"power law, index {law[0]:.2f} ± {law[1]:.2f}"
        axes.plot(charge[measured.fitted], level * shape, color=RED, label=label)
    axes.set(xscale="log", yscale="log")
    axes.legend()
    return figure
