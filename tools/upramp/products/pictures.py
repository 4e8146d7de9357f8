"""Pictures of results, and the look that all of upramp's plots share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import AsinhNorm, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from upramp_model import Flag, UprampError
from upramp_model.formats import Integers, Mask

from ..files.output import PathLike, whole_file
from .result import Result

# From Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#777777"

_MARKS = {Flag.TRANSIENT: ("o", ORANGE), Flag.OVERFLOW: ("s", "#56b4e9"), Flag.SUR_ERROR: ("X", PURPLE)}
_SUSPECT = 1 << 8
"""Above the bits of FLAGS, in the plane that is marked."""
_MOST_RINGS = 500
"""More marks than this would hide the image."""
_MOST_DOTS = 512
"""Along the side of an image. A panel has no room for more."""
_MOST_PANELS = 4
_MOST_SIGMAS = 3
"""The ends of the scale of a difference."""
_FORMATS = ("png", "jpg", "jpeg", "svg", "pdf")
_NAN_IS_BLACK = mpl.colormaps["gray"].with_extremes(bad="black")


@contextmanager
def plot_style() -> Iterator[None]:
    """Figures made and saved in this block look the same whatever the user's matplotlibrc."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rc("figure", dpi=120)
        mpl.rc("figure.constrained_layout", use=True)
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("axes", titlesize="medium")
        mpl.rc("legend", frameon=False, fontsize="small")
        mpl.rc("image", origin="lower", cmap="gray")
        yield


def sky_stretch(image: NDArray[np.floating]) -> Normalize:
    """Linear through the background and logarithmic in the stars."""
    values = image[np.isfinite(image)]
    low, middle, high = np.percentile(values, (0.5, 50, 99.8)) if values.size else (0, 0, 0)
    width = (middle - low) or (high - low) or 1
    return AsinhNorm(max(4 * width, abs(middle)), low, max(high, middle + 4 * width))


def add_scale(shown: AxesImage, stretch: Normalize, axes: Axes | list[Axes], label: str) -> None:
    """A colour bar whose ticks are evenly spaced along it, whatever the stretch."""
    ticks = [float(f"{tick:.2g}") for tick in stretch.inverse(np.linspace(0.05, 0.95, 6))]
    bar = shown.figure.colorbar(shown, ax=axes, label=label, ticks=ticks, format="%g", shrink=0.85)
    bar.minorticks_off()


def _block_side(shape: tuple[int, ...]) -> tuple[int, int]:
    """The rows and columns of pixels that one dot of a picture stands for."""
    rows, columns = (-(-length // _MOST_DOTS) for length in shape[-2:])
    return rows, columns


def _block_sums(image: NDArray[Any]) -> NDArray[np.float64]:
    for axis, side in enumerate(_block_side(image.shape)):
        image = np.add.reduceat(image, range(0, image.shape[axis], side), axis, float)
    return image


def _extent(shape: tuple[int, ...]) -> tuple[float, float, float, float]:
    """Of the dots that stand for a frame, in its pixels."""
    high, wide = (-(-length // side) * side for length, side in zip(shape, _block_side(shape), strict=True))
    return -0.5, wide - 0.5, -0.5, high - 0.5


def _shrunk(slope: NDArray[np.float32]) -> NDArray[np.float64]:
    """The mean of each block's slopes. A pixel that has none does not blot out its neighbours."""
    known = np.isfinite(slope)
    with np.errstate(invalid="ignore"):
        return _block_sums(np.where(known, slope, 0)) / _block_sums(known)


def _marked(flags: Integers) -> dict[Flag, Mask]:
    masked = flags & Flag.NONFUNC.value != 0
    marked = {flag: (flags & flag.value != 0) & ~masked for flag in _MARKS}
    return marked | {Flag.NONFUNC: masked} if masked.any() else marked


def _crowded(flags: Integers) -> bool:
    """Whether marks would hide the image, or be far larger than what they point at."""
    marks = sum(int(pixels.sum()) for pixels in _marked(flags).values())
    return marks > (_MOST_RINGS if max(flags.shape) <= _MOST_DOTS else 0)


def _tint(axes: Axes, pixels: Mask, label: str) -> None:
    """They come in patches, which marks would clutter."""
    dots = _block_sums(pixels) > 0
    tint = np.multiply.outer(dots, to_rgba(BLUE, 0.6))
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    axes.imshow(tint, aspect=axes.get_aspect(), extent=_extent(pixels.shape), interpolation="nearest")
    axes.set(**limits)
    axes.scatter([], [], 40, BLUE, marker="s", alpha=0.6, linewidths=0, label=label)


def mark_flags(axes: Axes, flags: Integers) -> None:
    crowded, sides = _crowded(flags), _block_side(flags.shape)
    if (suspect := flags.astype(np.uint16) & _SUSPECT != 0).any():
        _tint(axes, suspect, f"SUSPECT: {np.count_nonzero(suspect):,}")
    for flag, pixels in _marked(flags).items():
        y, x = (
            block * side + (side - 1) / 2
            for block, side in zip(np.nonzero(_block_sums(pixels)), sides, strict=True)
        )
        label = f"{flag.name}: {np.count_nonzero(pixels):,}"
        if flag is Flag.NONFUNC:
            # They are many, and the same in every exposure, so they get the least mark.
            axes.scatter(x, y, 0.6 if crowded else 2, GREEN, linewidths=0, label=label, zorder=0.5)
        elif crowded:
            axes.scatter(x, y, 2, _MARKS[flag][1], linewidths=0, label=label)
        else:
            marker, colour = _MARKS[flag]
            axes.scatter(x, y, 40, "none", marker=marker, edgecolors=colour, linewidths=0.8, label=label)
    legend = axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2, handletextpad=0, columnspacing=0.8
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([30])


def _panels(result: Result, title: str) -> list[tuple[str, NDArray[np.float32], Integers]]:
    slopes = result.slope.reshape(-1, *result.flags.shape[-2:])
    flags = (result.flags | (result.suspect != 0) * np.uint16(_SUSPECT)).reshape(slopes.shape)
    places = [
        f", plane {index} of 0 to {len(slopes) - 1}" * (len(slopes) > 1) for index in range(len(slopes))
    ]
    return [(title + place, slope, own) for place, slope, own in zip(places, slopes, flags, strict=True)]


def _compared(result: Result) -> str:
    calibrated = "with" if "CALSUM" in result.header else "without"
    stage = " and the neighbour stage" if "NBROUTS" in result.header else ""
    return f"Slope from {result.header.get('ESTIMATR', 'the fit')}{stage}, {calibrated} calibration"


def picture_format(path: PathLike) -> str:
    """The one that the name asks for."""
    suffix = Path(path).suffix.lower()[1:] or _FORMATS[0]
    if suffix not in _FORMATS:
        raise UprampError(f"cannot draw {path}: a picture's name must end in .{', .'.join(_FORMATS)}")
    return suffix


def save_picture(
    result: Result, path: PathLike, beside: Result | None = None, *, force: bool = False
) -> None:
    """Draw the slope image with its flags and suspects marked. Of many planes, it shows the first four.

    Where marks would hide an image, they get a map of their own.
    Another result of the same planes may stand `beside` it, on the left and on the same scale.
    For a single plane, their difference then follows on the right.
    """
    panels = _panels(result, "Slope")
    # Reference pixels see no light, and would take half the scale.
    lit = [
        _shrunk(np.where(flags & Flag.REFERENCE.value, np.nan, slope))
        for _, slope, flags in panels[:_MOST_PANELS]
    ]
    stretch = sky_stretch(np.array(lit))
    if beside:
        pairs = zip(_panels(beside, _compared(beside)), _panels(result, _compared(result)), strict=False)
        panels = [panel for pair in pairs for panel in pair]
    panels = panels[:_MOST_PANELS]
    apart = any(_crowded(flags) for _, _, flags in panels)
    count = len(panels) * (1 + apart)
    columns = len(panels) if apart and len(panels) > 1 else min(count, 2)
    rows = -(-count // columns)
    difference = _difference(beside, result) if beside else None
    across = columns + (difference is not None)
    with plot_style(), whole_file(path, force=force) as scratch:
        figure = Figure((5.4 * across + 1.2, 6 * rows), layout="compressed")
        grid = figure.add_gridspec(rows, across)
        every = [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]
        if difference is not None:
            _show_difference(figure.add_subplot(grid[0, -1]), difference)
        images, maps = every[: len(panels)], every[-len(panels) :]
        for image, marks, (title, slope, flags) in zip(images, maps, panels, strict=True):
            shown = _show(image, slope, stretch, title)
            if apart:
                _show(marks, np.full_like(slope, np.nan), stretch, "Flagged pixels")
            mark_flags(marks, flags)
        # A dollar sign in a header's unit would start a formula.
        add_scale(shown, stretch, images, result.unit.replace("$", r"\$"))
        figure.savefig(scratch, format=picture_format(path))


def _difference(left: Result, right: Result) -> NDArray[np.float32] | None:
    """In the errors of `right`. None unless both are one plane, of the same shape and unit."""
    shape = right.flags.shape[-2:]
    if (
        left.flags.shape != right.flags.shape
        or right.flags.size > shape[0] * shape[1]
        or left.unit != right.unit
    ):
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((left.slope - right.slope) / right.err).reshape(shape)


def _show_difference(axes: Axes, difference: NDArray[np.float32]) -> None:
    shown = _show(
        axes, difference, Normalize(-_MOST_SIGMAS, _MOST_SIGMAS), "The first slope minus the second"
    )
    shown.set_cmap(mpl.colormaps["RdBu_r"].with_extremes(bad=GREY))
    shown.figure.colorbar(shown, ax=axes, label="ERR of the second", extend="both", shrink=0.85)


def _show(axes: Axes, slope: NDArray[np.float32], stretch: Normalize, title: str) -> AxesImage:
    """The axes count the pixels of `slope`, however many a dot stands for."""
    (rows, columns), dots, extent = slope.shape, _shrunk(slope), _extent(slope.shape)
    narrow = max(rows, columns) > 4 * min(rows, columns)
    shown = axes.imshow(dots, _NAN_IS_BLACK, stretch, aspect="auto" if narrow else 1, extent=extent)
    axes.set(title=title, xlim=(-0.5, columns - 0.5), ylim=(-0.5, rows - 0.5))
    return shown
