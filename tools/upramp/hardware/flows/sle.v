// The PolarFire's flip-flop. Yosys 0.71's model lets D through while the clock is high, so this takes its place.
// Its use as a latch is not modelled, and gives X.
module SLE (input CLK, D, EN, ALn, ADn, SLn, SD, LAT, output Q);
  reg held;
  always @(posedge CLK or negedge ALn)
    if (!ALn) held <= !ADn;
    else if (EN) held <= SLn ? D : SD;
  assign Q = LAT ? 1'bx : held;
endmodule
