"""How often `calibrate` names a mistake, in right inputs and in wrong ones. Prints a Markdown table."""

import logging
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import numpy as np
from numpy.typing import NDArray

import upramp
from upramp.settings.simulated import make_instrument
from upramp_sim.instrument import Observation

from .score import print_heading, print_row

_LIGHT, _AT_ONCE, _POOLED, _BORDER = "is it a flat", "lamp$", "pooled", "check --border|--border is at most"
_REFUSED = "refused"
_FULL = 50_000
"""e-, in a flat's last read, at the least."""

Cube = NDArray[Any]
Inputs = tuple[list[Cube], list[Cube]]


@dataclass
class _Bench:
    """A detector whose gain, noise, reset and hit rate, and whose number of reads, are drawn at random."""

    size: int
    seed: int

    def __post_init__(self) -> None:
        self._rng = rng = np.random.default_rng([self.size, self.seed])
        self.reads = int(rng.choice([10, 20, 40, 100]))
        # A short ramp skips too few reads for a large anomaly to settle.
        anomaly = rng.choice([-20, -400]) if self.reads > 20 else -20
        self.settings: dict[str, Any] = {"realistic": True, "outputs": 2, "dark": True, "border": 4}
        self.settings["nonlinearity"] = 0.03
        self.settings |= {"gain": rng.choice([1, 2, 4]), "hit_rate": rng.choice([0, 1e-4, 2e-3])}
        self.settings |= {"reset_anomaly": anomaly, "reset_noise": rng.choice([0, 29, 45])}

    def expose(self, wells: float = 0, detector: int = 0, **settings: Any) -> Cube:
        instrument = make_instrument(self.settings | settings)
        seeds = (int(self._rng.integers(1 << 30)),), (self.seed, detector)
        observation = Observation(instrument, self.size, *seeds)
        lamp = wells * _FULL / (1.5 * self.reads) * np.linspace(1, self._rng.uniform(1, 1.5), self.size)
        observation.flux += lamp * observation.array.active
        return np.array(list(observation.reads(self.reads)))

    def right(self, wells: float = 1.3, **settings: Any) -> Inputs:
        return [self.expose(**settings) for _ in range(2)], [self.expose(wells, **settings)]


_RIGHT = "|".join([_LIGHT, _AT_ONCE, _POOLED, _BORDER, _REFUSED])
_CASES: dict[str, tuple[str, Callable[[_Bench], Inputs]]] = {
    "right": (_RIGHT, lambda b: b.right()),
    "right, with no bias pattern": (_RIGHT, lambda b: b.right(bias_spread=0)),
    "right, with a faint flat": (_RIGHT, lambda b: b.right(0.01)),
    "right, with the flat 3,000 DN higher": (_RIGHT, lambda b: ([b.expose()], [b.expose(0.4, bias=8000)])),
    "a flat among the darks": (_LIGHT, lambda b: ([b.expose(), b.expose(1.3)], [])),
    "dark and flat swapped": (_LIGHT, lambda b: ([b.expose(1.3)], [b.expose()])),
    "a full flat among the darks": (_LIGHT, lambda b: ([b.expose(), b.expose(200)], [])),
    "a flat that is full at once": (_AT_ONCE, lambda b: ([b.expose()], [b.expose(1.3), b.expose(200)])),
    "a dark of another detector": (_POOLED, lambda b: ([b.expose(), b.expose(detector=1)], [])),
    "a flat of another detector": (_POOLED, lambda b: ([b.expose()], [b.expose(1.3, detector=1)])),
    "no reference pixels, with a faint flat": (_BORDER, lambda b: b.right(0.01, border=0)),
}


def _said(bench: _Bench, inputs: Inputs) -> list[str]:
    """The notices, or the refusal."""
    logger, handler = logging.getLogger("upramp"), BufferingHandler(1000)
    logger.addHandler(handler)
    flags = {name: bench.settings[name] for name in ("border", "outputs", "gain")}
    no_picture = patch("upramp.measuring.laboratory.job.save_page", lambda path, *_: path.touch())
    try:
        with tempfile.TemporaryDirectory() as folder, no_picture:
            upramp.calibrate(inputs[0], Path(folder, "cal.fits"), flats=inputs[1], frame_time=1.5, **flags)
    except upramp.UprampError as error:
        return [f"{_REFUSED}: {error}"]
    finally:
        logger.removeHandler(handler)
    return [record.getMessage() for record in handler.buffer]


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--size", "sizes", multiple=True, default=(16, 32, 64))
@click.option("--seeds", default=50)
def main(sizes: tuple[int, ...], seeds: int) -> None:
    print_heading("input", *(f"named at {size} x {size}, of {seeds}" for size in sizes))
    for case, (words, inputs) in _CASES.items():
        counts = []
        for size in sizes:
            benches = (_Bench(size, seed) for seed in range(seeds))
            said = (_said(bench, inputs(bench)) for bench in benches)
            counts.append(sum(any(re.search(words, line) for line in lines) for lines in said))
        print_row(case, *map(str, counts))


if __name__ == "__main__":
    main()
