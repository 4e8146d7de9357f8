"""The exported Verilog, compiled by Verilator and worked through its ports alone."""
