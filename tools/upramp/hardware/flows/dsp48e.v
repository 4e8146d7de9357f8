// Yosys has no model of the Virtex-5's DSP48E. The DSP48E1 is a superset, and has one.
module DSP48E (A, B, C, P, ALUMODE, OPMODE, CARRYINSEL, ACIN, BCIN, PCIN, CARRYIN);
  parameter A_INPUT = "DIRECT", B_INPUT = "DIRECT", USE_MULT = "MULT_S", USE_SIMD = "ONE48";
  parameter AREG = 1, BREG = 1, CREG = 1, MREG = 1, PREG = 1, ACASCREG = 1, BCASCREG = 1;
  parameter ALUMODEREG = 1, OPMODEREG = 1, CARRYINREG = 1, CARRYINSELREG = 1, MULTCARRYINREG = 1;
  input [29:0] A, ACIN;
  input [17:0] B, BCIN;
  input [47:0] C, PCIN;
  input [3:0] ALUMODE;
  input [6:0] OPMODE;
  input [2:0] CARRYINSEL;
  input CARRYIN;
  output [47:0] P;

  // There is no clock port: a netlist that used the registers would not compile.
  DSP48E1 #(
      .A_INPUT(A_INPUT), .B_INPUT(B_INPUT), .USE_SIMD(USE_SIMD), .USE_MULT(USE_MULT == "NONE" ? "NONE" : "MULTIPLY"),
      .AREG(AREG), .BREG(BREG), .CREG(CREG), .MREG(MREG), .PREG(PREG), .ACASCREG(ACASCREG), .BCASCREG(BCASCREG),
      .ALUMODEREG(ALUMODEREG), .OPMODEREG(OPMODEREG), .CARRYINREG(CARRYINREG), .CARRYINSELREG(CARRYINSELREG),
      .ADREG(0), .DREG(0), .INMODEREG(0)
  ) superset (
      .A(A), .B(B), .C(C), .P(P), .ALUMODE(ALUMODE), .OPMODE(OPMODE), .CARRYINSEL(CARRYINSEL),
      .ACIN(ACIN), .BCIN(BCIN), .PCIN(PCIN), .CARRYIN(CARRYIN), .D(25'b0), .INMODE(5'b0)
  );
endmodule
