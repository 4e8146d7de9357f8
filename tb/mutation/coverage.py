"""Verilator's line and toggle coverage of the core, under the subset's benches that use the harness."""

import ctypes
import re
from collections import defaultdict

from tb.mutation.subset import SUBSET
from tb.mutation.worker import HARNESS_BENCHES, emit, run_in_harness
from upramp_hdl.verilog import TOP
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness

KINDS = {"line": "line", "branch": "line", "toggle": "toggle"}
"""Verilator counts an `if` with its `else` as a branch, and any other block as a line."""


def points(text):
    """Each point of the core in a coverage file, as its fields and whether it was reached."""
    for description, count in re.findall(r"^C '(.*)' (\d+)$", text, re.MULTILINE):
        fields = dict(field.split("\x02") for field in description.split("\x01")[1:])
        if fields["f"] == f"{TOP}.v":
            yield fields, int(count) > 0


def measure(design, seed, path):
    verilog = emit(design)
    with Harness(library(verilog, optimise=False, coverage=True), seed=seed) as harness:
        for stage in SUBSET:
            if stage.design == design and stage.bench in HARNESS_BENCHES:
                run_in_harness(harness, stage, seed)
                ctypes.memset(ctypes.byref(harness.knobs), 0, ctypes.sizeof(harness.knobs))
        harness.write_coverage(path)
    reached = defaultdict(list)
    for fields, hit in points(path.read_text()):
        reached[KINDS[fields["t"]]].append(hit)
    return reached


def report_coverage(seed, folder):
    for design in dict.fromkeys(stage.design for stage in SUBSET if stage.bench in HARNESS_BENCHES):
        for kind, hits in sorted(measure(design, seed, folder / f"{design}.dat").items()):
            print(f"{design}: {kind} coverage {sum(hits):,} of {len(hits):,} ({sum(hits) / len(hits):.1%})")
