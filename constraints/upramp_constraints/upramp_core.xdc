# Timing for upramp_core on its own in Vivado:
#
#     read_verilog upramp_core.v
#     read_xdc -mode out_of_context upramp_core.xdc
#     synth_design -mode out_of_context -top upramp_core -part <your part>
#
# Every port is synchronous to aclk, aresetn included, and there are no false or multicycle paths.
# Inside a larger design the constraint on that design's clock is enough: leave this file out.
# Vivado has not been run on it.

create_clock -name aclk -period 10.000 [get_ports aclk]
