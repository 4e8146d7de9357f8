"""What the front end does with a pixel's own word: decode it, and straighten the sample."""

from amaranth import Cat, Mux
from amaranth.lib import data

from upramp_model import Correction
from upramp_model.calibration.formats import (
    BEND,
    BIAS_STEP_BITS,
    CURVE,
    LEVEL,
    PEDESTAL,
    RAW_RISE,
    USUAL_NOISE,
)
from upramp_model.calibration.words import WORD, Role
from upramp_model.formats import SAMPLE

from ..arithmetic.multiplier import Multiplier
from ..arithmetic.operators import add, narrow
from ..pipeline import Block, Pipeline, shape

WORD_LAYOUT = data.StructLayout({name: shape(number) for name, number in WORD.items()})
ROLE, SWITCHES = (
    data.StructLayout({str(bit.name).lower(): 1 for bit in bits}) for bits in (Role, Correction)
)


class Decoder(Block):
    """What a word says of its pixel, less the corrections that are off."""

    def __init__(self) -> None:
        own = {name: shape(WORD[name]) for name in ("bias", "ceiling", "curve", "noise")}
        super().__init__(
            {"word": WORD_LAYOUT, "switches": SWITCHES}, own | {"role": ROLE, "full_bias": shape(SAMPLE)}
        )

    def describe(self, p: Pipeline) -> None:
        word, on = self.word, self.switches
        active = word.ceiling.any()
        allowed = Cat(on.mask, on.as_value().any(), on.offset, on.drift)
        p.step(
            bias=Mux(on.linearity, word.bias, 0),
            ceiling=Mux(active & on.ceiling, word.ceiling, WORD["ceiling"].max),
            curve=narrow(Mux(active & on.linearity, word.curve, 0), CURVE),
            noise=Mux(active & on.noise, word.noise, USUAL_NOISE),
            role=Mux(active, 0, word.noise[: ROLE.size] & allowed),
            full_bias=Cat(word.curve[:BIAS_STEP_BITS], word.bias),
        )


class Linearizer(Block):
    """`rise + curve * rise^2` on a pedestal, and whether it had to be clipped to be a sample."""

    def __init__(self) -> None:
        super().__init__(
            {"q": shape(SAMPLE), "level": shape(LEVEL), "bias": shape(WORD["bias"]), "curve": shape(CURVE)},
            {"corrected": shape(SAMPLE), "off_scale": 1},
        )

    def describe(self, p: Pipeline) -> None:
        most = PEDESTAL >> BIAS_STEP_BITS
        # Were `rise` the whole of one difference, Yosys would move that into a series 7 DSP's pre-adder,
        # and leave the register's other readers undriven.
        lit = p.q - p.level
        rise = Cat(lit[:BIAS_STEP_BITS], lit.shift_right(BIAS_STEP_BITS) - p.bias).as_signed()
        p.step(
            rise=narrow(rise, RAW_RISE),
            pedestal=Mux(p.bias >= most, most, p.bias[: (most - 1).bit_length()]),
        )
        p.run("bend", Multiplier(shape(RAW_RISE), shape(CURVE), name="bend"), a=p.rise, b=p.curve)
        bend = narrow(p.bend.shift_right(CURVE.fraction - BEND.fraction), BEND)
        p.start("extra", Multiplier(shape(BEND), shape(RAW_RISE)), a=bend, b=p.rise)
        p.step(straight=p.rise + p.pedestal.shift_left(BIAS_STEP_BITS))
        p.wait("product")
        p.step(
            value=add(p.straight, p.product.shift_right(BEND.fraction), carry=p.product[BEND.fraction - 1])
        )
        off_scale = p.value[SAMPLE.width :].any()
        p.step(
            corrected=Mux(off_scale, Mux(p.value[-1], 0, SAMPLE.max), p.value[: SAMPLE.width]),
            off_scale=off_scale,
        )
