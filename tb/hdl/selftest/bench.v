// Clocks the self-test and prints each change of its LEDs. FAULT is a statement that plants a fault.
module bench;
  reg clk = 0, rst = 0;
  integer clocks = 0;
  wire passed, failed;

  upramp_selftest top (.clk(clk), .rst(rst), .passed(passed), .failed(failed));

  always #1 clk = ~clk;
  always @(posedge clk) begin
    clocks <= clocks + 1;
    rst <= clocks == `RESET_AT;
    if (clocks == `PATIENCE) $finish;
  end

  initial begin
    `FAULT;
  end

  always @(passed or failed) if (clocks > 0) $display("%b %b %0d", passed, failed, clocks);

  // Long enough for a second verdict to show.
  initial begin
    wait (clocks > `RESET_AT + 2 && (passed || failed));
    repeat (500) @(posedge clk);
    $finish;
  end
endmodule
