"""The Xilinx ML510, as far as the self-test needs it."""

from amaranth.build import Attrs, Clock, Pins, PinsN, Resource
from amaranth.vendor import XilinxPlatform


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
