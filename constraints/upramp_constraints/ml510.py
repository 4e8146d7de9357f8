"""The Xilinx ML510, as far as the self-test needs it."""

from amaranth.build import Attrs, Clock, Pins, PinsN, Resource
from amaranth.vendor import XilinxPlatform

_TIMING_MET = "All constraints were met"
_TIMING_MISSED = "Timing is not met, so no bitstream was made. See {{name}}.twr."


def _by_syntax(sh: str, bat: str, json: str) -> str:
    return f'{{% if syntax == "sh" %}}{sh}{{% elif syntax == "bat" %}}{bat}{{% else %}}{json}{{% endif %}}'


_OLD = "{{name}}.twr {{name}}.bit {{name}}.bin"
_REMOVE_OLD = _by_syntax(f"rm -f {_OLD}", f"(del /q {_OLD} 2>nul & cd .)", f"rm -f {_OLD}")
"""An earlier build's report or bitstream must not pass for this one's."""
_ANALYSE = '{{invoke_tool("trce")}} -v 10 -o {{name}}.twr {{name}}_par.ncd {{name}}.pcf'
_GREP = f'grep "{_TIMING_MET}" ' + "{{name}}.twr"
_JUDGE = _by_syntax(
    f'{_GREP} || {{ echo "{_TIMING_MISSED}" >&2; exit 1; }}',
    f'findstr /c:"{_TIMING_MET}" {{{{name}}}}.twr || (echo {_TIMING_MISSED} & exit /b 1)',
    _GREP,
)


class ML510Platform(XilinxPlatform):
    """Pins and voltages are those of GRLIB's `leon3-xilinx-ml510` design, whose net names are beside them."""

    device = "xc5vfx130t"
    package = "ff1738"
    speed = "2"
    default_clk = "clk100"
    default_rst = "rst"
    connectors = ()
    resources = (
        # USER_CLKSYS and FPGA_CPU_RESET_B
        Resource("clk100", 0, Pins("L29", dir="i"), Clock(100e6), Attrs(IOSTANDARD="LVCMOS25")),
        Resource("rst", 0, PinsN("J15", dir="i"), Attrs(IOSTANDARD="LVCMOS25", PULLUP="TRUE")),
        # DBG_LED(1) and DBG_LED(2), taken to be active high
        Resource("led", 1, Pins("AP6", dir="o"), Attrs(IOSTANDARD="LVCMOS33")),
        Resource("led", 2, Pins("AN5", dir="o"), Attrs(IOSTANDARD="LVCMOS33")),
    )

    @property
    def required_tools(self) -> list[str]:
        return [*super().required_tools, "trce"]

    @property
    def command_templates(self) -> list[str]:
        """ISE's tools exit with 0 when timing is missed, so the report is read before bitgen runs."""
        *to_routing, bitgen = super().command_templates
        return [_REMOVE_OLD, *to_routing, _ANALYSE, _JUDGE, bitgen]
