"""Every arithmetic block side by side in one module, so that one build serves them all."""

from dataclasses import replace

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from upramp_hdl.arithmetic.serial import Divider, SerialMultiplier
from upramp_hdl.calibration.pixel import Decoder, Linearizer
from upramp_hdl.calibration.references import References
from upramp_hdl.estimator import Saturated, Scaler
from upramp_hdl.guard import Checker, Sealer
from upramp_hdl.kalman import filter as kalman
from upramp_hdl.sums import fit, transient
from upramp_hdl.sums.constants import Constants
from upramp_model.guard import StateCode
from upramp_model.kalman.formats import COMPACT
from upramp_model.kalman.formats import Formats as KalmanFormats
from upramp_model.sums.formats import SQUARE, Formats

CODES = {
    "hamming": StateCode.hamming(57),
    "parity": StateCode.parity(94, 2),
    "wide_parity": StateCode.parity(119, 9),
}


def kalman_formats(build):
    return {"full": KalmanFormats.of(build), "compact": COMPACT}


class Rack(wiring.Component):
    def __init__(self, build):
        sums = Formats(build)
        self.blocks = {
            "divider": Divider(width=34, divisor_width=build.count.width),
            "serial": SerialMultiplier(a_width=24, b_width=32),
            "saturated": Saturated(build),
            "constants": Constants(build),
            "predictor": transient.Predictor(sums),
            "residual": transient.Residual(),
            "aligner": transient.Aligner(sums),
            "comparator": transient.Comparator(0),
            "trainer": transient.Trainer(sums),
            "accumulator": fit.Accumulator(sums),
            "solver": fit.Solver(sums),
            "scaler": Scaler(SQUARE),
            "decoder": Decoder(),
            "linearizer": Linearizer(),
            "references": References(replace(build, calibrated=True)),
        }
        for name, formats in kalman_formats(build).items():
            self.blocks |= {
                f"{name}_innovator": kalman.Innovator(formats),
                f"{name}_gate": kalman.Gate(formats, 0),
                f"{name}_level": kalman.Corrector("level", formats),
                f"{name}_slope": kalman.Corrector("slope", formats),
                f"{name}_solver": kalman.Solver(formats),
            }
        for name, code in CODES.items():
            self.blocks |= {f"{name}_checker": Checker(build, code), f"{name}_sealer": Sealer(build, code)}
        super().__init__({name: Out(block.signature) for name, block in self.blocks.items()})

    def elaborate(self, platform):
        m = Module()
        for name, block in self.blocks.items():
            m.submodules[f"u_{name}"] = block
            outside = block.signature.flatten(getattr(self, name))
            for (_, member, inner), (*_, outer) in zip(block.signature.flatten(block), outside, strict=True):
                m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        return m
