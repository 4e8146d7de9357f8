"""`upramp testbench`: a self-checking Verilog bench, which any simulator can run on the core or a netlist."""
