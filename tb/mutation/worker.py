"""One step for one mutant, in a process of its own: `emit DESIGN FILE`, or `test STAGE FILE SEED CACHE`."""

import gc
import os
import sys
import traceback
from pathlib import Path
from unittest import mock

from tb.mutation.subset import DESIGNS, SUBSET

REFUSED = 3
"""The exit status when the design does not elaborate, or fails its bench. Any other is the tools' failure."""

HARNESS_BENCHES = ("soak", "corners")


def emit(design):
    # Imported here, since a mutant may fail as it is imported.
    from tb.hdl.benches.rack import Rack
    from upramp_hdl.verilog import convert, core_verilog

    if design.startswith("rack"):
        return convert(Rack(DESIGNS[design]), "rack")
    return core_verilog(DESIGNS[design], portable=True)


def run_in_harness(harness, stage, seed):
    from tb.support.corners import corners
    from tb.support.soak import UPSETS, soak

    if stage.bench == "soak":
        soak(harness, DESIGNS[stage.design], seed, 4 * len(UPSETS))  # each kind twice
    else:
        corners(harness, DESIGNS[stage.design], seed)


def prepare(stage, verilog, seed, cache):
    """Returns the bench, ready to call. A failure to compile the harness is thus never taken for a catch."""
    if stage.bench in HARNESS_BENCHES:
        from upramp_sim.harness.build import library
        from upramp_sim.harness.harness import Harness

        with mock.patch.dict(os.environ, XDG_CACHE_HOME=cache):
            harness = Harness(library(verilog, optimise=False), seed=seed)
        return lambda: run_in_harness(harness, stage, seed)

    from tb.support.simulators import run_bench

    os.environ.update(COCOTB_TEST_FILTER=stage.tests or ".", COCOTB_MAX_FAILURES="1")
    top = "rack" if stage.design.startswith("rack") else "upramp_core"
    return lambda: run_bench("icarus", verilog, top, stage.bench, DESIGNS[stage.design], seed)


def main(verb, name, file, seed="0", cache=""):
    if verb == "emit":
        gc.disable()  # it takes a third of Amaranth's time
        step, tools_failure = lambda: Path(file).write_text(emit(name)), OSError
    else:
        step = prepare(SUBSET[int(name)], Path(file).read_text(), int(seed), cache)
        tools_failure = (OSError, RuntimeError, ImportError)
    try:
        step()
    except tools_failure:
        raise
    except Exception:
        traceback.print_exc()
        sys.exit(REFUSED)


if __name__ == "__main__":
    main(*sys.argv[1:])
