"""Ramps made on the chip. `scene.samples` is their twin."""

from amaranth import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model.formats import SAMPLE

from .. import axi
from ..pipeline import Block, Pipeline
from . import scene
from .scene import SAMPLES_A_READ, SETTINGS

_MARKS = {"tvalid": 1, "tuser": 1, "tlast": 1}


class _Level(Block):
    def __init__(self) -> None:
        inputs = {"traits": scene.TRAITS.size, "noise": scene.NOISE_BITS, "read": range(SETTINGS.reads)}
        super().__init__({**inputs, "marks": len(_MARKS)}, {"tdata": SAMPLE.width, **_MARKS})

    def describe(self, p: Pipeline) -> None:
        traits = scene.TRAITS(p.traits)
        p.let(**dict(zip(_MARKS, p.marks, strict=True)))
        lit = traits.lit.any()
        p.step(
            rate=scene.DRIFT + Mux(lit, Mux(traits.faint, traits.rate, traits.rate << scene.STAR_SHIFT), 0),
            offset=traits.pedestal + p.noise + Mux(lit & (p.read >= traits.hit_read), scene.HIT, 0),
        )
        p.step(charge=p.rate * p.read)
        p.step(level=p.offset + p.charge)
        p.step(tdata=Mux(p.level > SAMPLE.max, SAMPLE.max, p.level))


class Ramps(wiring.Component):
    """One exposure, which begins when `run` rises. While `run` is low the pipeline empties."""

    def __init__(self) -> None:
        super().__init__({"run": In(1), "bus": Out(axi.SAMPLES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, advance = _Level(), Signal()
        m.submodules.level = EnableInserter(advance)(level)

        index, read = Signal(range(SAMPLES_A_READ)), Signal(range(SETTINGS.reads + 1))
        traits = Signal(scene.RANDOM_BITS, init=scene.TRAITS_SEED)
        noise = Signal(scene.RANDOM_BITS, init=scene.NOISE_SEED)
        valid, first, last = self.run & (read != SETTINGS.reads), index == 0, index == SAMPLES_A_READ - 1
        with m.If(advance & valid):
            m.d.sync += [
                index.eq(Mux(last, 0, index + 1)),
                read.eq(read + last),
                # Each read draws the same words again, so no pixel needs storage.
                traits.eq(Mux(last, scene.TRAITS_SEED, scene.next_random(traits))),
                noise.eq(scene.next_random(noise)),
            ]
        m.d.comb += [
            advance.eq(~self.run | ~self.bus.tvalid | self.bus.tready),
            level.traits.eq(traits),
            level.noise.eq(noise),
            level.read.eq(read),
            level.marks.eq(Cat(valid, first, last)),
            *(getattr(self.bus, name).eq(getattr(level, name)) for name in ("tdata", *_MARKS)),
        ]
        return m
