# Places and routes upramp_core with no pins, and writes its size, its timing and a netlist.
# NOT RUN: this script has never been tried in Vivado.
#     vivado -mode batch -source vivado.tcl [-tclargs PART]
# The usual part is the commercial twin of the XQRKU060.
set part [expr {$argc > 0 ? [lindex $argv 0] : "xcku060-ffva1517-1-i"}]

read_verilog upramp_core.v
read_xdc -mode out_of_context upramp_core.xdc
synth_design -top upramp_core -part $part -mode out_of_context
opt_design
place_design
route_design

file mkdir vivado
report_utilization -hierarchical -file vivado/utilization.txt
report_timing_summary -file vivado/timing.txt
# Simulate this with the bench of `upramp testbench`, in place of upramp_core.v.
write_verilog -force -mode funcsim vivado/netlist.v

if {[get_property SLACK [get_timing_paths -setup]] < 0} {
    error "Timing is not met. See vivado/timing.txt."
}
