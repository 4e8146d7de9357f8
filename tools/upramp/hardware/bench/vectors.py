"""The bench for one exposure, and the files of numbers that it reads."""

import enum
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import metadata, resources
from pathlib import Path
from typing import Any, TextIO

import jinja2
import numpy as np
from amaranth.lib.wiring import In
from numpy.typing import NDArray

from upramp_hdl import axi
from upramp_hdl.common_registers import FAULTS
from upramp_hdl.layout import BURST_BYTES, WORD_BYTES
from upramp_hdl.loading import encode_loads, encode_settings
from upramp_hdl.registers import CONTROL, EVENTS, IDENTITY, STATUS, register_map
from upramp_hdl.verilog import TOP
from upramp_model import Build, Exposure, Outputs, Settings
from upramp_model.formats import COUNTED
from upramp_sim.buffers import Buffers

BENCH = "upramp_tb"
_WORD = np.dtype("<u8")
"""Of the bench's memory."""


@dataclass(frozen=True)
class Scene:
    name: str
    settings: Settings
    reads: Iterable[NDArray[np.uint16]]
    """Each of shape (detectors, pixels), with the pixels in the order of the stream."""


class Step(enum.IntEnum):
    """What the bench's host does with one line of its script."""

    WRITE = 1
    EXPECT = 2
    AWAIT = 3
    COMPARE = 4
    FINISH = 5


def _script(build: Build, buffers: Buffers, outputs: Outputs) -> Iterator[str]:
    registers, settings = register_map(build), buffers.settings

    def line(step: Step, name: str = "", value: int = 0, mask: int = 2**axi.REGISTER_BITS - 1) -> str:
        offset = registers[name].offset if name else 0
        return f"{step:x}_{offset:03x}_{mask:08x}_{value:08x} // {step.name} {name}".rstrip() + "\n"

    yield line(Step.EXPECT, "ID", IDENTITY)
    values = encode_settings(settings, build) | buffers.registers | {"CONTROL": CONTROL.pack(START=1)}
    for name, value in (*encode_loads(settings), *values.items()):
        yield line(Step.WRITE, name, value)
    yield line(Step.AWAIT, "STATUS", mask=STATUS.pack(DONE=1, FAILED=1))
    # A warning, such as that one of three copies disagrees, leaves the results good.
    done = EVENTS.pack(DONE=1)
    yield line(Step.EXPECT, "EVENTS", done, done | sum(fault.mask for fault in FAULTS))
    yield line(Step.EXPECT, "STATUS", STATUS.pack(DONE=1), STATUS.pack(BUSY=1, DONE=1, FAILED=1))
    yield line(Step.COMPARE)
    yield line(Step.EXPECT, "READS_DONE", settings.reads)
    for flag in COUNTED:
        count = np.count_nonzero(outputs.results["flags"] & flag.value)
        yield line(Step.EXPECT, f"{flag.name}_COUNT", int(count))
    yield line(Step.FINISH)


def _write_numbers(file: TextIO, numbers: NDArray[Any]) -> None:
    file.write(numbers.astype(numbers.dtype.newbyteorder(">")).tobytes().hex("\n", numbers.itemsize) + "\n")


def _buffers(buffers: Buffers, outputs: Outputs) -> dict[str, bytes]:
    """What memory holds at the end, but for the states."""
    contents = {"results": outputs.results.T.tobytes()}
    if outputs.window is not None:
        parts = [part.astype("<u2") for part in (outputs.window, outputs.levels) if part is not None]
        contents["window"] = np.moveaxis(np.stack(parts, axis=-1), 0, -2).tobytes()
    for span, words in buffers.inputs().items():
        contents["calibration"] = words.tobytes().ljust(span.size, b"\0")
    return contents


def _ports(build: Build) -> list[dict[str, Any]]:
    buses = {"s_axis": axi.SAMPLES, "m_axi": axi.master_signature(build.bus_width).flip(), "s_axi": axi.LITE}
    return [
        {"name": f"{bus}_{name}", "width": member.shape, "from_core": member.flow == In}
        for bus, signature in buses.items()
        for name, member in signature.members.items()
    ]


def write_bench(folder: Path, build: Build, scene: Scene, core: str = TOP) -> list[str]:
    """Writes all but the core itself, and returns the files' names. The expected values are the model's."""
    settings = scene.settings
    exposure = Exposure(settings, build)
    with (folder / "samples.hex").open("w") as file:
        for samples in scene.reads:
            exposure.add_read(samples)
            _write_numbers(file, samples.T)
    outputs = exposure.finish()

    # No state is wider than a word. Results lie apart, so that one that is not written cannot pass.
    buffers = Buffers.place(settings, WORD_BYTES, base=BURST_BYTES, in_place=False)
    contents = _buffers(buffers, outputs)
    for name, data in contents.items():
        with (folder / f"{name}.hex").open("w") as file:
            _write_numbers(file, np.frombuffer(data, _WORD))
    script = list(_script(build, buffers, outputs))
    (folder / "script.hex").write_text("".join(script))

    source = resources.files(__package__).joinpath(f"{BENCH}.v.jinja").read_text()
    template = jinja2.Template(source, trim_blocks=True, keep_trailing_newline=True)
    text = template.render(
        version=metadata.version("upramp"),
        scene=scene,
        core=core,
        build=build,
        buffers=buffers,
        ports=_ports(build),
        steps=list(Step),
        script=script,
    )
    (folder / f"{BENCH}.v").write_text(text, encoding="ascii", errors="replace")
    return [f"{BENCH}.v", *(f"{name}.hex" for name in ("script", "samples", *contents))]
