"""`upramp verilog`: the core, and the files that go with it."""
