"""The filter's arithmetic: predict, test the innovation, and correct."""

from amaranth import Cat, Mux, Value, unsigned

from upramp_model.formats import SAMPLE, SLOPE
from upramp_model.kalman.formats import COARSE_SLOPE, FINE_SLOPE, Formats
from upramp_model.kalman.tables import RATE

from ..arithmetic.multiplier import Multiplier
from ..arithmetic.operators import absolute, add, clip, fits, narrow
from ..estimator import scale_limit
from ..pipeline import Block, Pipeline, shape

_RANGE_SHIFT = FINE_SLOPE.fraction - COARSE_SLOPE.fraction


def stored_slope_bits(formats: Formats) -> int:
    return FINE_SLOPE.width + 1 if formats.two_ranges else formats.slope.width


def loaded_slope(stored: Value, formats: Formats) -> Value:
    """With two ranges, the top bit is set for the coarse one."""
    if not formats.two_ranges:
        return stored.as_signed()
    code = stored[:-1].as_signed()
    return Mux(stored[-1], code.shift_left(_RANGE_SHIFT), code)


def _in_two_ranges(slope: Value) -> Value:
    """Rounding to the odd neighbour has no bias, needs no adder, and cannot overflow."""
    coarse = Cat(slope[: _RANGE_SHIFT + 1].any(), slope[_RANGE_SHIFT + 1 :], 1)
    return Mux(fits(slope, FINE_SLOPE), slope[: FINE_SLOPE.width], coarse)


class Innovator(Block):
    """Where the pixel should be, how far off the sample is, and the rate that sets its photon noise."""

    def __init__(self, formats: Formats) -> None:
        self._formats = formats
        super().__init__(
            {"q": shape(SAMPLE), "level": shape(formats.level), "slope": shape(formats.slope)},
            {
                "prediction": shape(formats.prediction),
                "innovation": shape(formats.innovation),
                "rate": shape(RATE),
            },
        )

    def describe(self, p: Pipeline) -> None:
        formats = self._formats
        fine, number = formats.slope.fraction, formats.innovation
        p.step(
            prediction=narrow(p.level.shift_left(fine - formats.level.fraction) + p.slope, formats.prediction)
        )
        coarse = p.prediction.shift_right(fine - number.fraction)
        p.step(
            innovation=narrow(p.q.shift_left(number.fraction) - coarse, number),
            rate=Mux(p.slope[-1], 0, p.slope[fine - RATE.fraction : -1]),
        )


class Gate(Block):
    """`innovation^2 > variance * read_limit + photon_limit * rate`."""

    def __init__(self, formats: Formats, variance_bits: int) -> None:
        self._formats = formats
        limits = {name: shape(formats.entry[name]) for name in ("read_limit", "photon_limit")}
        limits["variance"] = unsigned(variance_bits)
        super().__init__({"innovation": shape(formats.innovation), "rate": shape(RATE), **limits}, {"hit": 1})

    def describe(self, p: Pipeline) -> None:
        entry, number = self._formats.entry, self._formats.magnitude
        photon = Multiplier(self.photon_limit.shape(), shape(RATE))
        p.start("photon", photon, a=p.photon_limit, b=p.rate)
        scale_limit(p, p.read_limit, p.variance, entry["read_limit"])
        p.step(magnitude=absolute(p.innovation)[self._formats.innovation.fraction - number.fraction :])
        p.step(clipped=clip(p.magnitude, number))
        p.start("squarer", Multiplier(shape(number), shape(number), name="square"), a=p.clipped, b=p.clipped)
        p.wait("product", "own_limit")
        p.step(limit=p.own_limit + p.product[entry["photon_limit"].fraction + RATE.fraction :])
        p.join()
        p.step(hit=p.square[2 * number.fraction :] > p.limit)


class Corrector(Block):
    """`value + gain * innovation`, as a state stores its "level" or "slope". The output is `new_<name>`."""

    def __init__(self, name: str, formats: Formats) -> None:
        self._name, self._formats = name, formats
        value, stored = {
            "level": (formats.prediction, shape(formats.level)),
            "slope": (formats.slope, stored_slope_bits(formats)),
        }[name]
        gain = formats.entry[f"{name}_gain"]
        self._excess = gain.fraction + formats.innovation.fraction - value.fraction
        super().__init__(
            {"value": shape(value), "innovation": shape(formats.innovation), "gain": shape(gain)},
            {f"new_{name}": stored},
        )

    def describe(self, p: Pipeline) -> None:
        formats = self._formats
        number = getattr(formats, self._name)
        p.run("weight", Multiplier(self.innovation.shape(), self.gain.shape()), a=p.innovation, b=p.gain)
        p.step(sum=add(p.value, p.product.shift_right(self._excess), carry=p.product[self._excess - 1]))
        if finer := formats.slope.fraction - number.fraction:
            total = p.pop("sum")
            p.step(sum=total.shift_right(finer) + total[finer - 1])
        p.step(new=clip(p.sum, number))
        if self._name == "slope" and formats.two_ranges:
            p.step(new=_in_two_ranges(p.pop("new")))
        p.let(**{f"new_{self._name}": p.new})


class Solver(Block):
    """Rounds the slope to the result's format. The default build's is in that format already."""

    def __init__(self, formats: Formats) -> None:
        self._excess = formats.slope.fraction - SLOPE.fraction
        super().__init__({"fine": shape(formats.slope)}, {"slope": shape(SLOPE)})

    def describe(self, p: Pipeline) -> None:
        if not self._excess:
            p.let(slope=p.fine)
            return
        p.step(rounded=p.fine.shift_right(self._excess) + p.fine[self._excess - 1])
        p.step(slope=clip(p.rounded, SLOPE))
