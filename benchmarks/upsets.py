"""Flips one bit of each pixel's stored state in the RTL, and counts the slopes that go wrong with no flag."""

from dataclasses import dataclass

import click
import numpy as np
from numpy.typing import NDArray

from upramp_hdl.kalman import estimator as kalman
from upramp_hdl.layout import BURST_BYTES, WORD_BITS, padded_bits
from upramp_hdl.memory.reader import DEPTH
from upramp_hdl.sums import estimator as sums
from upramp_hdl.verilog import core_verilog
from upramp_model import Build, Design, Settings, fit
from upramp_model.formats import SLOPE
from upramp_model.parameters import ESTIMATORS
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness
from upramp_sim.rtl import RtlExposure

from .cubes import FRAME_TIME, READ_NOISE
from .score import print_heading, print_row

BIAS, RATE = 5000, 1.0 * FRAME_TIME  # DN, and DN a read; at 1 e-/s and 1 e-/DN

SPARED = 2 * DEPTH
"""The first pixels get no flip, since the core reads their state ahead."""
_SETTLE = 5000  # clocks for a read to pass through the core's buffers


@dataclass(frozen=True)
class Upsets:
    """One element for each flip."""

    field: NDArray[np.str_]
    bit: NDArray[np.int64]  # in the state
    read: NDArray[np.int64]  # the flip comes after it
    error: NDArray[np.float64]  # the slope's distance from the undisturbed one, in sigma
    flagged: NDArray[np.bool_]
    sigma: float  # DN a read: the scatter of the undisturbed slopes


def field_names(build: Build) -> list[str]:
    """Of each bit of the stored state."""
    layout = {"sums": sums, "kalman": kalman}[build.estimator].state_layout(build)
    names = [name for name, field in layout for _ in range(field.width)]
    return names + ["padding"] * (padded_bits(layout.size) - layout.size)


def _check_in_memory(harness: Harness, state_size: int, frames: int, first_bit: int) -> None:
    """A flip from `first_bit` on will count: its word has been written, and not yet fetched."""
    counts, words = harness.counts, state_size * 8 // WORD_BITS
    written = counts.write_bursts == frames * -(-state_size // BURST_BYTES) and not counts.bursts_in_flight
    fetched = counts.read_beats - (frames - 1) * words
    if not written or not 0 <= fetched * WORD_BITS <= first_bit:
        raise RuntimeError("some state is not in memory, so flips would be lost")


def measure(estimator: str, *, flips_a_bit: int, reads: int, seed: int) -> Upsets:
    build, rng = Build(estimator=estimator), np.random.default_rng(seed)
    names = np.array(field_names(build))
    bit = np.repeat(np.arange(len(names)), flips_a_bit)
    after = rng.integers(reads - 1, size=len(bit))
    address = (SPARED + np.arange(len(bit))) * len(names) + bit

    pixels = SPARED + len(bit)
    tables = Design().tables(reads - Settings.skip) if estimator == "kalman" else None
    settings = Settings(pixels=pixels, reads=reads, tables=tables)
    charge = np.cumsum(rng.poisson(RATE, (reads, 1, pixels)), axis=0)
    cube = np.rint(BIAS + charge + rng.normal(0, READ_NOISE, charge.shape)).astype(np.uint16)

    with Harness(library(core_verilog(build))) as harness:
        exposure = RtlExposure(harness, settings, build)
        state = harness.memory(exposure.buffers.state)
        for k, samples in enumerate(cube[:-1]):
            exposure.add_read(samples)
            harness.run(_SETTLE)
            _check_in_memory(harness, state.size, k + 1, SPARED * len(names))
            now = address[after == k]
            state[now // 8] ^= (1 << now % 8).astype(np.uint8)
        exposure.add_read(cube[-1])
        upset = exposure.finish()[0].results[0]

    clean = fit(cube, settings, build).results[0]
    if not np.array_equal(upset[:SPARED], clean[:SPARED]):
        raise RuntimeError("pixels with no flip differ from the model")
    # A false alarm in the undisturbed ramp would pass as a flip that was noticed.
    upset, clean = upset[SPARED:], clean[SPARED:]
    kept = clean["flags"] == 0
    slope, reference = upset["slope"][kept] * SLOPE.lsb, clean["slope"][kept] * SLOPE.lsb
    sigma = float(reference.std())
    error = np.abs(slope - reference) / sigma
    return Upsets(names[bit][kept], bit[kept], after[kept], error, upset["flags"][kept] != 0, sigma)


def print_table(upsets: Upsets) -> None:
    silent, error = ~upsets.flagged, upsets.error
    columns = {
        "no flag, over 1 sigma": silent & (error > 1),
        "no flag, over 5 sigma": silent & (error > 5),
        "flagged": upsets.flagged,
        "flagged, over 5 sigma": upsets.flagged & (error > 5),
        "harmless": silent & (error <= 1),
    }
    rows = {f"`{name}`": upsets.field == name for name in dict.fromkeys(upsets.field.tolist())}
    print_heading("field", "bits", *columns)
    for name, chosen in (rows | {"all": np.ones_like(silent)}).items():
        shares = [f"{column[chosen].mean():.1%}" for column in columns.values()]
        print_row(name, str(len(np.unique(upsets.bit[chosen]))), *shares)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--flips-a-bit", default=400, type=click.IntRange(1))
@click.option("--reads", default=71, type=click.IntRange(Settings.skip + 2, Build.max_reads))
@click.option("--seed", default=1, type=click.IntRange(0))
def main(flips_a_bit: int, reads: int, seed: int) -> None:
    for estimator in ESTIMATORS:
        upsets = measure(estimator, flips_a_bit=flips_a_bit, reads=reads, seed=seed)
        print(f"{estimator}: {len(upsets.bit):,} flips; sigma is {upsets.sigma:.3f} DN a read\n")
        print_table(upsets)
        print()


if __name__ == "__main__":
    main()
