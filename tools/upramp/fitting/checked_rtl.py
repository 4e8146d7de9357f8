"""The RTL engine: the exported Verilog and the model take the same reads, and must agree in every bit."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from upramp_hdl.verilog import core_verilog
from upramp_model import Build, Exposure, Outputs, Settings
from upramp_sim.compare import first_difference
from upramp_sim.driver import CoreError
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness
from upramp_sim.lite_dram.board import open_litedram
from upramp_sim.rtl import Activity, RtlExposure

from ..files.cards import Cards
from ..files.progress import announce_wait, progress_bar
from .yosys_memory import yosys_memory

_COMPILING = (
    "compiling the core's Verilog into a simulator, which takes a minute or so, once for each build; "
    'engine="model" gives the same result without it'
)


class CheckedRtl:
    def __init__(self, harness: Harness, build: Build, memory: str) -> None:
        self._harness, self._build, self._memory = harness, build, memory
        self._activities: list[Activity] = []

    def fit(self, reads: Iterable[NDArray[np.uint16]], settings: Settings) -> Outputs:
        core, model = RtlExposure(self._harness, settings, self._build), Exposure(settings, self._build)
        for samples in reads:
            core.add_read(samples)
            model.add_read(samples)
        outputs, activity = core.finish(mend=True)
        if difference := first_difference(outputs, model.finish()):
            raise CoreError(f"the RTL does not match the model, which is a bug in upramp: {difference}")
        self._activities.append(activity)
        return outputs

    def cards(self) -> Cards:
        done, ddr = self._activities, self._harness.knobs.ddr
        cycles = [activity.cycles for activity in done]
        cards: Cards = {
            "MEMORY": (self._memory, "memory model"),
            "CYCLES": (sum(cycles), "clocks from start to irq"),
            "MEMBYTES": (sum(activity.bytes_moved for activity in done), "bytes moved on m_axi"),
            "INPEAK": (max(activity.input_peak for activity in done), "most samples in the input buffer"),
            "CORRECTD": (sum(activity.corrected for activity in done), "states with a flipped bit corrected"),
        }
        if mended := [activity.mended for activity in done if activity.mended is not None]:
            cards["RESMEND"] = (sum(mended), "results with a flipped bit mended")
        if ddr:
            efficiency = fmean((activity.ddr_efficiency for activity in done), cycles)
            row_hits = fmean((activity.ddr_row_hits for activity in done), cycles)
            cards["DDREFF"] = (round(efficiency, 4), "share of DDR clocks that carried data")
            cards["DDRHITS"] = (round(row_hits, 4), "share of bursts that found their row open")
        return cards


@contextmanager
def open_rtl(build: Build, memory: str, *, progress: bool) -> Iterator[CheckedRtl]:
    announce = cache(partial(announce_wait, _COMPILING))
    with ExitStack() as stack:
        with (
            progress_bar("building the simulator (slow only the first time)", 1, "build", show=progress),
            yosys_memory(),
        ):
            harness: Harness
            if memory == "litedram":
                (harness,) = stack.enter_context(open_litedram(build, announce=announce))
            else:
                harness = stack.enter_context(Harness(library(core_verilog(build), announce=announce)))
        harness.knobs.ddr = memory == "ddr"
        yield CheckedRtl(harness, build, memory)
