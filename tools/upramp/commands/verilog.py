from ..hardware.export.job import verilog
from ._job import listing_command

command = listing_command(
    verilog,
    "Write the core as Verilog, with what it takes to integrate it.",
    "upramp verilog -o rtl --build flight",
)
