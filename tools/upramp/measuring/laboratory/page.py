"""One picture of a calibration's maps and their histograms."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from upramp_model.formats import Floats, Mask

from ...products.calibration.maps import PLANES, Maps
from ...products.pictures import BLUE, GREY, RED, plot_style
from .shape import ALONE, BOTH, Leftover

_BINS = 80
_COLOURS = {ALONE: RED, BOTH: BLUE}


def _plane(above: Axes, below: Axes, name: str, plane: Floats | None, shown: Mask) -> None:
    """Arrays are (detectors, y, x), and the detectors lie side by side."""
    above.set_title(name)
    if plane is None or not shown.any():
        above.text(0.5, 0.5, "not measured", ha="center", color=GREY)
        above.set_axis_off()
        below.set_axis_off()
        return
    values = plane[shown].astype(float)
    low, middle, high = np.percentile(values, (0.2, 50, 99.8))
    margin = 1e-3 * abs(middle) or 1e-9
    low, high = low - margin, high + margin
    image = np.hstack(list(np.where(shown, plane, np.nan)))
    drawn = above.imshow(image, vmin=low, vmax=high, cmap="viridis")
    # The colour scale is the histogram's axis.
    scale = below.figure.colorbar(drawn, below.inset_axes((0, -0.07, 1, 0.06)), orientation="horizontal")
    scale.set_label(f"median {middle:.5g}")
    scale.ax.locator_params("x", nbins=4)
    below.hist(values.clip(low, high), _BINS, range=(low, high), color=BLUE, log=True)
    below.set(xlim=(low, high), xticks=[], ylim=(0.5, max(values.size, 10)), ylabel="pixels")


def _bad(above: Axes, below: Axes, bad: NDArray[np.uint8], counts: dict[str, int]) -> None:
    image = np.hstack(list(bad))
    y, x = np.nonzero(image)
    above.plot(x, y, "s", markersize=np.clip(200 / max(image.shape), 0.6, 3), markeredgewidth=0, color=RED)
    above.set(xlim=(-0.5, image.shape[1] - 0.5), ylim=(-0.5, image.shape[0] - 0.5), aspect=1)
    above.set_title(f"BAD: {np.mean(bad > 0):.3%}")
    above.spines[:].set_visible(True)
    below.bar_label(below.barh(list(counts), list(counts.values()), color=RED), padding=2)
    below.set(xlabel="pixels", xlim=(0, 1.2 * max(*counts.values(), 1)))
    below.invert_yaxis()


def _flipping(axes: Axes, telegraph: NDArray[np.uint8] | None) -> None:
    axes.set_axis_off()
    if telegraph is not None:
        axes.text(0.5, 0.5, f"TELEGRAPH: {np.mean(telegraph > 0):.3%} of the pixels", ha="center")


def _leftover(axes: Axes, leftovers: Sequence[Leftover]) -> None:
    """The lines of all the detectors, with one colour for each kind."""
    axes.set_title("error left in the response")
    if not leftovers:
        axes.text(0.5, 0.5, "not measured", ha="center", color=GREY)
        axes.set_axis_off()
        return
    lines = {}
    for fill, errors in leftovers:
        for name, error in errors.items():
            (lines[name],) = axes.plot(100 * fill, 100 * error, color=_COLOURS.get(name, GREY))
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set(xlabel="fill of the well, %", ylabel="error of a ramp that ends there, %", xlim=(0, 100))
    axes.legend(lines.values(), lines.keys())


def save_page(path: Path, maps: Maps, counts: dict[str, int], leftovers: Sequence[Leftover]) -> None:
    """The maps and histograms are of good active pixels, and the end bins hold all that lies beyond them."""
    shape = (-1, *maps.planes["BAD"].shape[-2:])
    planes = {name: plane.reshape(shape) for name, plane in maps.planes.items()}
    bad = planes.pop("BAD")
    with plot_style():
        figure = Figure((3.6 * (len(PLANES) + 1), 6.5))
        *columns, (above, below), last = figure.subplots(2, len(PLANES) + 1, height_ratios=(3, 2)).T
        _leftover(last[0], leftovers)
        _flipping(last[1], planes.get("TELEGRAPH"))
        for (image, histogram), name in zip(columns, PLANES, strict=False):
            _plane(image, histogram, name, planes.get(name), maps.active(shape[1:]) & (bad == 0))
        _bad(above, below, bad, counts)
        figure.savefig(path, format="png")
