# Synthesises upramp_core for the PolarFire. Write the core with --portable, since this family's
# flip-flops have no initial values. The core has more ports than the part has pins, so it is not placed.
# NOT RUN: this script has never been tried in Libero.
#     libero SCRIPT:libero.tcl
# The part is the commercial twin of the RTPF500T.
new_project -name upramp -location libero -hdl VERILOG -family PolarFire -die MPF500T -package FCG1152 -speed STD

import_files -hdl_source upramp_core.v
import_files -sdc upramp_core.sdc
build_design_hierarchy
set_root -module upramp_core::work
organize_tool_files -tool SYNTHESIZE -module upramp_core::work -input_type constraint \
    -file libero/constraint/upramp_core.sdc

# The netlist, libero/synthesis/upramp_core.vm, can take the place of upramp_core.v in `upramp testbench`.
run_tool -name SYNTHESIZE
close_project -save 1
