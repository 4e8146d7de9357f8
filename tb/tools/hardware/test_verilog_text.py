# amaranth: UnusedElaboratable=no
"""The exported Verilog as a reviewer reads it."""

import importlib.util
import re
from collections import Counter
from importlib import metadata
from pathlib import Path

import pytest
from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

import upramp
from tb.support.exported import output_of
from upramp_hdl.core import PORT_GROUPS, Core
from upramp_hdl.verilog import convert, core_verilog
from upramp_hdl.verilog.keywords import is_keyword
from upramp_hdl.verilog.portable import made_portable
from upramp_model import Build, UprampError
from upramp_sim.harness.wrapper import ports

BUILDS = {"default": Build(), "precise": Build(estimator="kalman", calibrated=True)}
each_build = pytest.mark.parametrize("build", BUILDS.values(), ids=BUILDS)


def modules(text):
    """Each one's opening comment, name and list of ports."""
    return re.findall(r"^((?://.*\n)*)module (\S+) \(\n((?s:.*?))^\);", text, re.MULTILINE)


def test_the_top_lists_its_ports_in_groups():
    core, text = Core(), core_verilog(Build())
    expected = [
        (
            "input" if member.flow == In else "output",
            f"[{len(value) - 1}:0] " * (len(value) > 1),
            "_".join(path),
        )
        for path, member, value in core.signature.flatten(core)
    ]
    assert ports(text) == expected
    groups = modules(text)[0][2].split("\n\n")
    assert len(groups) == len(PORT_GROUPS)
    for group in groups:
        comment, *lines = group.splitlines()
        assert comment.startswith("  // ")
        assert len({re.search(r" (a|[ms]_axis?_|irq)\w*", line)[1] for line in lines}) == 1


def test_the_ports_of_a_netlist_are_found_too():
    netlist = "module upramp_core(a, reg_b);\n  input [7:0] a;\n  wire [7:0] a;\n  output reg_b;\nendmodule\n"
    assert ports(netlist) == [("input", "[7:0] ", "a"), ("output", "", "reg_b")]


def test_the_manual_s_table_has_every_port():
    manual = (Path(__file__).parents[3] / "docs" / "integrating" / "integration.md").read_text()
    widths = {"W": Build.bus_width, "W/8": Build.bus_width // 8}
    listed = [
        (f"{way}put", f"[{width - 1}:0] " * (width > 1), name)
        for names, way, bits in re.findall(r"^\| (`.*?) \| (in|out) \| (\S+) \|", manual, re.MULTILINE)
        for width in [widths.get(bits) or int(bits)]
        for name in re.findall(r"\w+", names)
    ]
    assert sorted(listed) == sorted(ports(core_verilog(Build())))


@each_build
def test_the_header_gives_the_command_that_writes_the_file(build, cli, tmp_path):
    text = core_verilog(build)
    head = text.partition("\n\n")[0]
    assert f"upramp {metadata.version('upramp')}" in head
    assert (
        cli(*re.search(r"// +upramp (verilog .*)", head)[1].replace("DIR", str(tmp_path)).split()).status == 0
    )
    assert (tmp_path / "upramp_core.v").read_text() == text


@each_build
def test_each_module_says_what_it_does_and_where_it_came_from(build):
    text = core_verilog(build)
    found = modules(text)
    assert len(found) == text.count("endmodule") > 30
    for comment, name, _ in found:
        *purpose, source = comment.splitlines()
        kind, file = re.fullmatch(r"// Source: (\w+) in (\S+)\.py", source).groups()
        assert purpose, name
        assert f"class {kind}(" in Path(importlib.util.find_spec(file.replace("/", ".")).origin).read_text()


@each_build
def test_no_name_is_escaped_or_a_bare_number(build):
    code = re.sub(r"//.*|\$signed|\$unsigned", "", core_verilog(build))
    assert code.isascii()
    assert not re.search(r"[\\$]|\b_\d", code)
    assert not [name for _, name, _ in modules(code) if re.search(r"_\d", name)]


def code_of(text):
    return re.sub(r"//.*|/\*.*?\*/", "", text)


@each_build
def test_portable_text_has_no_initial_value_and_no_attribute(build):
    usual, portable = core_verilog(build), core_verilog(build, portable=True)
    for pattern in (r"\breg\b.*=", r"\(\*"):
        assert re.search(pattern, code_of(usual))
        assert not re.search(pattern, code_of(portable))
    assert not re.search(r"\binitial\b", code_of(portable))


def test_portable_text_keeps_the_attributes_of_instances_and_says_so():
    instance = '  (* keep_hierarchy = "yes" *)\n  (* syn_preserve = 1 *)\n  copy first (\n  );\n'
    text = made_portable('  (* ram_style = "block" *)\n  reg [3:0] rows [1:0];\n' + instance)
    assert code_of(text).lstrip("\n") == "  reg [3:0] rows [1:0];\n" + instance
    assert "merge" in text


def test_a_rom_is_not_emptied_to_make_it_portable():
    with pytest.raises(UprampError, match="contents"):
        made_portable("  reg [3:0] rom [0:0];\n  initial begin\n    rom[0] = 4'h1;\n  end\n")


@each_build
def test_each_case_has_a_default(build):
    code = code_of(core_verilog(build))
    assert len(re.findall(r"\bcase[xz]? \(", code)) == code.count("default:") > 0
    assert "full_case" not in code


@each_build
def test_states_go_by_their_names(build):
    code = code_of(core_verilog(build))
    assert "localparam [1:0] FSM_DRAIN = 2'd3;" in code
    assert not re.search(r"fsm_state(_next)? ==? \d", code)
    cases = re.findall(r"^( +)case \(fsm_state\)\n((?:\1 .*\n)*)", code, re.MULTILINE)
    assert cases
    assert not [items for indent, items in cases if re.search(rf"^{indent}  \d", items, re.MULTILINE)]


@each_build
def test_no_name_is_a_keyword(build):
    syntax = "module endmodule input output wire reg signed localparam assign always posedge begin end if"
    syntax += " else case casez default endcase"
    code = re.sub(r"\(\*.*|\$\w+", "", code_of(core_verilog(build)))
    assert set(filter(is_keyword, re.findall(r"\w+", code))) <= set(syntax.split())


@each_build
def test_all_that_is_declared_is_driven(build):
    for body in code_of(core_verilog(build, portable=True)).split("endmodule"):
        targets = re.findall(r"^ +(?:assign )?([\w{][^=(\n]*?) <?= ", body, re.MULTILINE)
        driven = re.findall(r"\w+", " ".join(targets + re.findall(r"^ +\.\w+(\(.*)", body, re.MULTILINE)))
        declared = re.findall(r"^  (?:wire|reg) (?:signed )?(?:\[\S+\] )?(\w+)", body, re.MULTILINE)
        assert not set(declared) - set(driven)


@each_build
def test_every_ram_is_written_and_none_has_contents(build):
    assert not re.search(r"^ *initial\b", core_verilog(build), re.MULTILINE)
    for _, name, body in modules(core_verilog(build)):
        for ram in re.findall(r"reg (?:\[\S+\] )?(\w+) \[\d+:0\];", body):
            assert re.search(rf"\b{ram}\[.*\] <= ", body), f"{ram} in {name}"


class Tangle(wiring.Component):
    """Has each thing that makes Amaranth or Yosys number or escape a name."""

    a: In(8)
    b: In(signed(4))
    out: Out(24)

    def __init__(self, *, depth=2, edited=False):
        self.depth, self.edited = depth, edited
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        a, b, parts = self.a, self.b, []
        if self.edited:
            m.d.sync += (extra := Signal(8)).eq(extra * 3 + a)
        for name in ("begin", "twin", "twin", "inner", "Signal"):
            signal = Signal(8, name=name)
            with m.If((a[len(parts)] & ~a[7]) | (b < 0) ^ ~(a[:4] > signal[:4])):
                m.d.sync += signal.eq(signal + a + ~a[0] + ~(a[1] & ~a[2]))
            parts.append(signal)
        chain = Signal(2)
        with m.If(chain[0] & a[4]):
            m.d.comb += chain[1].eq(1)
        with m.If(a[3]):
            m.d.comb += chain[0].eq(1)
        fixed = Signal(2)
        with m.Switch(Const(2, 2)), m.Case("1-"):
            m.d.comb += fixed.eq(3)
        with m.FSM() as fsm:
            for state, following in (("WAIT", "up"), ("up", "OUT"), ("OUT", "WAIT")):
                with m.State(state), m.Switch(a[:3]), m.Case("1-0"):
                    m.next = following
        total = Cat(
            Cat(a[:3].xor(), a[2:6].xor(), a[4:].xor()) ^ 1,
            parts[0] ^ parts[1] ^ parts[4] ^ Cat(fixed, fsm.ongoing("up"), fsm.ongoing("WAIT")),
            parts[2] - parts[3],
            chain,
            ~b[3],
            ~b[2:3].as_signed() + b,
        )
        for name in ("inner", None)[: 2 * bool(self.depth)]:
            inner = Tangle(depth=self.depth - 1)
            if name:
                m.submodules[name] = inner
            else:
                m.submodules += inner
            m.d.comb += [inner.a.eq(Cat(parts[0][2:7], b[:3])), inner.b.eq(Mux(a[0] == a[1], b, ~b))]
            total += inner.out
        m.d.comb += self.out.eq(total)
        return m


@pytest.mark.icarus
def test_tidied_text_does_what_amaranth_s_simulator_does(tmp_path, rng):
    inputs, tangle, expected = rng.integers(0, [256, 16], (200, 2)).tolist(), Tangle(), []

    async def bench(context):
        for a, b in inputs:
            context.set(Cat(tangle.a, tangle.b), a | b << 8)
            await context.tick()
            expected.append(context.get(tangle.out))

    simulator = Simulator(tangle)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()

    steps = "".join(f'a = {a}; b = {b}; #1 clk = 1; #1 clk = 0; $display("%d", out);\n' for a, b in inputs)
    text = convert(Tangle(), "tangle")
    assert not re.search(r"\\|\$\d|\bSignal\b", text)
    (tmp_path / "bench.v").write_text(
        f"{text}module bench; reg clk = 0; reg [7:0] a; reg [3:0] b; wire [23:0] out;\n"
        f"tangle it (.clk(clk), .rst(1'b0), .a(a), .b(b), .out(out)); initial begin {steps} end endmodule\n"
    )
    output_of(tmp_path, "iverilog", "-g2001", "bench.v")
    assert [int(word) for word in output_of(tmp_path, "vvp", "a.out").split()] == expected


def test_an_added_register_changes_only_its_own_lines():
    before, after = (convert(Tangle(edited=edited), "tangle").splitlines() for edited in (False, True))
    assert 0 < len(after) - len(before) < 20
    assert not Counter(before) - Counter(after)


def test_a_keyword_is_no_name():
    with pytest.raises(UprampError, match="keyword"):
        convert(Tangle(depth=0), "module")


@pytest.mark.icarus
def test_two_builds_sit_in_one_design(tmp_path):
    """Each answers a read of its BUILD register with its own."""
    upramp.verilog(tmp_path / "first")
    written = upramp.verilog(tmp_path / "second", max_reads=100, name="short")
    named = [path for path in written if path.suffix not in (".c", ".h", ".py")]
    assert not [path for path in named if "upramp_core" in path.name + path.read_text()]
    bench = "module bench; reg clk = 0, up = 0; always #1 clk = !clk; initial #4 up = 1;\n"
    for name in ("upramp_core", "short"):
        bench += (
            f"wire [31:0] {name}_data; initial #100 $display({name}_data[11:0]);\n"
            f"{name} {name}_one (.aclk(clk), .aresetn(up), .s_axi_araddr(12'h8), .s_axi_arvalid(up),"
            f" .s_axi_awvalid(1'b0), .s_axi_wvalid(1'b0), .s_axi_rready(1'b0), .s_axi_rdata({name}_data));\n"
        )
    (tmp_path / "bench.v").write_text(bench + "initial #101 $finish; endmodule\n")
    output_of(tmp_path, "iverilog", "-g2001", "bench.v", "first/upramp_core.v", "second/short.v")
    assert output_of(tmp_path, "vvp", "a.out").split()[:2] == ["255", "100"]
