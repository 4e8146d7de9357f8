"""Plots of one field and of single ramps."""

import numpy as np
from matplotlib.figure import Figure

from upramp_model import Flag

from ...cube.robust import mad
from ...products.pictures import BLUE, GREY, RED, add_scale, mark_flags, sky_stretch
from .examples import ExampleField, ShownRamp

WIDTH = 10
"""Inches, for every plot on the page."""
_MOST_SHARP = 400
"""Pixels across a panel. A larger image is averaged down."""


def plot_ramps(ramps: list[ShownRamp], skip: int) -> Figure:
    figure = Figure((WIDTH, 3.6))
    for index, ramp in enumerate(ramps):
        axes, reads = figure.add_subplot(1, len(ramps), index + 1), np.arange(ramp.samples.size)
        reach = np.where(np.isfinite(ramp.tolerance), ramp.tolerance, np.nan)
        low, high = ramp.expected - reach, ramp.expected + reach
        axes.axvspan(-0.5, skip - 0.5, color=GREY, alpha=0.15, linewidth=0, label="skipped")
        axes.fill_between(reads, low, high, color=BLUE, alpha=0.2, linewidth=0, label="allowed by the test")
        axes.plot(reads, np.where(np.isnan(reach), np.nan, ramp.expected), color=BLUE, label="predicted")
        axes.plot(reads, ramp.samples, ".", color="black", markersize=4, label="reads")
        axes.plot(
            ramp.hit_read,
            ramp.samples[ramp.hit_read],
            "o",
            color=RED,
            fillstyle="none",
            markersize=10,
            label="hit",
        )
        span = np.ptp(ramp.samples) or 1
        axes.set(xlabel="read", ylabel="charge since read 0 (e⁻)")
        axes.set_ylim(ramp.samples.min() - 0.5 * span, ramp.samples.max() + 0.3 * span)
        axes.set_title(f"{'Found' if ramp.found else 'Missed'}: {ramp.charge:.0f} e⁻ at read {ramp.hit_read}")
        if not index:
            figure.legend(loc="outside lower center", ncols=5)
    return figure


def plot_images(field: ExampleField) -> Figure:
    figure = Figure((WIDTH, 9.4), dpi=100)
    (truth, plain), (output, error) = figure.subplots(2, 2)
    stretch = sky_stretch(field.polyfit)
    slope = np.where(field.flags & Flag.SUR_ERROR.value, np.nan, field.slope)
    truth.imshow(field.truth, norm=stretch)
    add_scale(plain.imshow(field.polyfit, norm=stretch), stretch, plain, "e⁻/s")
    output.imshow(slope, norm=stretch)
    mark_flags(output, field.flags)
    reach = np.percentile(np.abs(field.slope - field.truth), 99) or 1
    shown = error.imshow(slope - field.truth, cmap="RdBu_r", vmin=-reach, vmax=reach)
    figure.colorbar(shown, ax=error, label="e⁻/s", shrink=0.85)
    titles = ("Input", "numpy.polyfit, which keeps the hits", "Output, with its flags", "Output less input")
    for axes, title in zip((truth, plain, output, error), titles, strict=True):
        axes.set(title=title, xticks=[], yticks=[])
        axes.images[0].set_interpolation("nearest" if len(slope) <= _MOST_SHARP else "antialiased")
    return figure


def plot_errors(field: ExampleField) -> Figure:
    figure = Figure((WIDTH, 3.4))
    against_truth, against_polyfit = figure.subplots(1, 2)
    clean = field.flags == 0
    error, plain = (field.slope - field.truth)[clean], (field.polyfit - field.truth).ravel()
    reach = 12 * float(mad(error if error.size else plain)) or 1
    edges = np.linspace(-reach, reach, 81).tolist()
    against_truth.hist(
        error.clip(-reach, reach), edges, color=BLUE, alpha=0.6, log=True, label="core, unflagged"
    )
    against_truth.hist(plain.clip(-reach, reach), edges, histtype="step", color=RED, label="polyfit, all")
    against_truth.set(title="Against the truth", xlabel="slope error (e⁻/s)", ylabel="pixels")
    against_truth.legend(loc="upper left")
    against_polyfit.hist((field.slope - field.polyfit)[clean], 40, color=BLUE, alpha=0.6)
    against_polyfit.set(title="Against numpy.polyfit", ylabel="unflagged pixels")
    against_polyfit.set_xlabel(f"difference (e⁻/s); the slope's LSB is {field.lsb:.2g}")
    return figure
