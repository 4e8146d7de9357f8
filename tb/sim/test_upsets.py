"""Every bit of a stored state through the RTL, and a few flips inside the chip whose effect is known."""

import pytest

from benchmarks import chip_upsets
from benchmarks.cubes import Scene
from benchmarks.upsets import Tally, measure
from tb.support.builds import DEFAULT, FLIGHT, PRECISE


@pytest.mark.parametrize(
    ("build", "at_once", "expected"),
    [
        (DEFAULT, 1, Tally(hit=96, same=0, corrected=0, flagged=96, wrong=0)),
        (PRECISE, 1, Tally(hit=96, same=0, corrected=0, flagged=96, wrong=0)),
        (FLIGHT, 1, Tally(hit=64, same=64, corrected=64, flagged=0, wrong=0)),
        (FLIGHT, 2, Tally(hit=2016, same=0, corrected=0, flagged=2016, wrong=0)),
    ],
    ids=["default", "precise", "flight", "flight-pairs"],
)
def test_every_flip_is_corrected_or_flagged(build, at_once, expected, seed):
    assert measure(build, at_once=at_once, repeats=1, reads=8, seed=seed) == expected


@pytest.mark.slow
def test_flips_in_the_chip_are_told_apart(seed):
    target = chip_upsets.Target(Scene(side=32, reads=10, seed=seed))
    storage = {".".join(each.path): each for each in target.storage}

    def outcome(name, bit):
        return target.outcome(storage[name], bit, target.clocks // 2)[0]

    assert outcome("intake.peak", 0) == "harmless"
    assert outcome("datapath.store.reader.buffer_part.tail", 0) == "silently wrong"
    assert outcome("tables.read_limit.rows", 6 * storage["tables.read_limit.rows"].width) == "failed"
    assert outcome("datapath.store.reader.walker.offset", 20) == "broke a bus rule"
