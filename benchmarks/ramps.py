"""Draws the README's picture: three pixels' ramps, and what the core's model makes of each."""

import click
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.typing import NDArray

import upramp
from upramp.products.pictures import BLUE, GREY, RED, plot_style
from upramp_model.formats import Floats

from .cubes import FRAME_TIME, READ_NOISE, SKIP

_READS = 40
_FLUXES = np.array([8, 8, 1500])
"""e-/s, at 1 e-/DN."""
_BIAS, _FULL = 5000, 60_000
_HIT_READ, _HIT_CHARGE = 20, 400
_TIMES = FRAME_TIME * np.arange(1, _READS + 1)
_STORIES = [
    ("Faint light", "each dot is one read of\nthe charge collected so far", 16, (0.04, 0.6)),
    ("Faint light and a cosmic ray", "the hit adds\ncharge at once", _HIT_READ, (0.04, 0.85)),
    ("A bright star", "the pixel is full", 33, (0.6, 0.35)),
]
"""A title, a note, the read that the note points at, and the note's place in the panel."""


def _ramps(seed: int) -> NDArray[np.uint16]:
    """Shape (reads, pixels)."""
    rng, shape = np.random.default_rng(seed), (_READS, len(_FLUXES))
    charge = _BIAS + rng.poisson(_FLUXES * FRAME_TIME, shape).cumsum(axis=0)
    charge[_HIT_READ:, 1] += _HIT_CHARGE
    return np.rint(np.minimum(charge, _FULL) + rng.normal(0, READ_NOISE, shape)).astype(np.uint16)


def _draw(axes: Axes, ramp: Floats, slope: float, reads: int) -> None:
    """The core gives no intercept, so the line is put through the middle of the reads that it used."""
    used = np.isin(np.arange(_READS), range(SKIP, SKIP + reads))
    line = ramp[used].mean() + slope * (_TIMES - _TIMES[used].mean())
    axes.plot(_TIMES[used], ramp[used], "o", color=BLUE, markersize=4, label="reads that the core used")
    left_out = (
        f"reads left out: the first {SKIP}, as the pixel settles, and all after a hit or once it is full"
    )
    axes.plot(_TIMES[~used], ramp[~used], "o", color=GREY, markersize=4, fillstyle="none", label=left_out)
    axes.plot(_TIMES, line, color=RED, linewidth=1.2, label="fitted slope: the brightness", zorder=1)


def _verdict(result: upramp.Result, pixel: int) -> str:
    flags = upramp.Flag(int(result.flags[0, pixel]))
    return (
        f"slope {result.slope[0, pixel]:,.1f} ± {result.err[0, pixel]:.1f} e⁻/s\n"
        f"{result.nreads[0, pixel]} reads used, {f'flag {flags.name}' if flags else 'no flag'}"
    )


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("-o", "--output", default="ramps.png")
@click.option("--seed", default=0)
def main(output: str, seed: int) -> None:
    ramps = _ramps(seed)
    ceiling = _FULL - 10 * READ_NOISE
    result = upramp.run(ramps[:, None], engine="model", frame_time=FRAME_TIME, ceiling=ceiling, window=False)
    with plot_style():
        figure = Figure((10.5, 4.3), layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.08))
        panels = figure.subplots(1, len(_STORIES))
        for pixel, (axes, (title, note, read, place)) in enumerate(zip(panels, _STORIES, strict=True)):
            ramp = ramps[:, pixel].astype(float) - _BIAS
            _draw(axes, ramp, result.slope[0, pixel], result.nreads[0, pixel])
            arrow = {"arrowstyle": "->", "shrinkB": 5}
            axes.annotate(
                note, (_TIMES[read], ramp[read]), place, textcoords=axes.transAxes, arrowprops=arrow
            )
            axes.text(0.5, 1.2, title, transform=axes.transAxes, ha="center", size="large", weight="bold")
            axes.set_title(_verdict(result, pixel), color=RED)
            axes.set(xlabel="seconds since the pixel was emptied", xlim=(0, None), ylim=(0, None))
        panels[0].set(ylabel="charge in the pixel, electrons (e⁻)", ylim=panels[1].get_ylim())
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.savefig(output)


if __name__ == "__main__":
    main()
