"""The bridge to the Virtex-5's memory controller. `make adapters` runs the whole matrix."""

import json
from dataclasses import asdict
from itertools import product

import pytest

import upramp
from tb.support.exported import fusesoc, output_of
from tb.support.simulators import run_bench
from upramp.hardware.flows.synthesis import totals
from upramp.hardware.flows.targets import TARGETS
from upramp_hdl.adapters.mig5 import Controller, bridge_name, bridge_verilog
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build
from upramp_sim.harness.wrapper import ports

BRIDGE = bridge_name()


def cases(matrix, quick):
    """Each on both simulators. All but the `quick` are slow."""
    for simulator, case in product(("icarus", "verilator"), matrix):
        marks = [pytest.mark.icarus] * (simulator == "icarus")
        yield pytest.param(
            simulator, *case, marks=marks + [pytest.mark.slow] * ((simulator, *case) not in quick)
        )


@pytest.fixture
def controller(monkeypatch):
    def choose(**options):
        chosen = Controller(**options)
        monkeypatch.setenv("UPRAMP_CONTROLLER", json.dumps(asdict(chosen)))
        return chosen

    return choose


@pytest.mark.parametrize(
    ("simulator", "bus_width", "pins", "burst"),
    list(cases(list(product((64, 128), (32, 64), (4, 8))), {("icarus", 128, 32, 8), ("icarus", 64, 64, 4)})),
)
def test_bridge(simulator, bus_width, pins, burst, controller, seed):
    build = Build(bus_width=bus_width)
    text = bridge_verilog(build, controller(data_pins=pins, burst_length=burst))
    run_bench(simulator, text, BRIDGE, "mig5", build, seed)


def system(core, bridge):
    """The two joined as the manual says. The core's memory port stays in sight, as wires."""
    inner = [port for port in ports(core) if port[-1].startswith("m_axi")]
    outer = [port for port in ports(core) if port not in inner]
    outer += [port for port in ports(bridge, BRIDGE)[2:] if not port[-1].startswith("s_axi")]

    def joined(text, module, prefix):
        names = [name for *_, name in ports(text, module)]
        return ", ".join(f".{name}({name.replace(prefix, 'm_axi')})" for name in names)

    return (
        f"{core}{bridge}module system ({', '.join(' '.join(port) for port in outer)});\n"
        + "".join(f"  wire {bits}{name};\n" for _, bits, name in inner)
        + f"  {TOP} core ({joined(core, TOP, 'm_axi')});\n"
        + f"  {BRIDGE} bridge ({joined(bridge, BRIDGE, 's_axi')});\nendmodule\n"
    )


BUILDS = {
    "default": Build(),
    "sums-64": Build(bus_width=64),
    "precise": Build(estimator="kalman", calibrated=True),
}


@pytest.mark.parametrize(
    ("simulator", "build", "pins"), list(cases(list(product(BUILDS, (32, 64))), {("icarus", "default", 64)}))
)
def test_core_through_the_bridge(simulator, build, pins, controller, seed):
    build = BUILDS[build]
    bridge = bridge_verilog(build, controller(data_pins=pins, burst_length=8, memory_mb=4096))
    run_bench(simulator, system(core_verilog(build), bridge), "system", "mig5_core", build, seed)


@pytest.mark.icarus
def test_the_command_writes_a_bridge_that_other_tools_take(cli, tmp_path):
    assert cli("verilog", "-o", tmp_path, "--adapter", "mig5", "--data-pins", 64).status == 0
    text = (tmp_path / "upramp_mig5.v").read_text()
    assert "--adapter mig5 --data-pins 64 --burst-length 4 --memory-mb 256\n" in text
    assert ("output", "[127:0] ", "app_wdf_data") in ports(text, BRIDGE)
    assert '(* ASYNC_REG = "TRUE" *)' in text
    assert (tmp_path / "upramp_core.v").read_text() == core_verilog(Build())
    assert all("clk0_tb" in (tmp_path / f"upramp_mig5.{kind}").read_text() for kind in ("ucf", "xdc"))
    assert output_of(tmp_path, "iverilog", "-g2001", "upramp_mig5.v") == ""
    assert "%Warning" not in fusesoc(tmp_path, "lint", "upramp:upramp:upramp_mig5")


@pytest.mark.parametrize(
    "arguments",
    [
        "--data-pins 64",
        *(f"--adapter mig5 --{bad}" for bad in ("data-pins 72", "burst-length 2", "memory-mb 300")),
    ],
)
def test_an_impossible_controller_writes_nothing(arguments, cli, tmp_path):
    cli("verilog", *arguments.split(), "-o", tmp_path / "out").assert_refused("must be")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_named_core_has_a_bridge_of_its_own(tmp_path):
    written = upramp.verilog(tmp_path, name="left", adapter="mig5")
    assert tmp_path / "left_mig5.v" in written
    assert not [path for path in written if BRIDGE in path.name + path.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize("pins", [32, 64])
def test_size_on_the_virtex_5(pins, tmp_path):
    """`pytest -rP` shows the counts."""
    text = bridge_verilog(Build(), Controller(data_pins=pins))
    (tmp_path / f"{TOP}.v").write_text(text.replace(BRIDGE, TOP))
    counts = totals(TARGETS["virtex5"], tmp_path)
    print(pins, "pins:", counts)
    limits = {"lut": 1_000, "ff": 1_000, "dsp": 0, "bram": 4}
    assert all(counts[kind] <= limits[kind] for kind in limits), counts
