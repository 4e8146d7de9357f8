"""Has Yosys flatten a design, for the prover, and then turn it into gates, for the traces."""

from typing import NamedTuple

from upramp.hardware.flows.yowasp import Run, run_all, workspace

# Without their `init`, flip-flops power up in any state.
SCRIPT = """
read_rtlil design.il; hierarchy -top top; proc -norom; flatten; opt_clean -purge
memory_collect; memory_map; setattr -unset init; setundef -undriven -anyseq
opt_expr; wreduce -keepdc; opt_clean -purge
write_rtlil flat.il
techmap; dffunmap; opt_clean -purge; setundef -anyseq; aigmap
write_aiger -ascii -symbols gates.aag
"""


class Netlists(NamedTuple):
    rtlil: str
    aiger: str


def flatten(rtlil):
    with workspace() as folder:
        (folder / "design.il").write_text(rtlil)
        (folder / "design.ys").write_text(SCRIPT)
        # Yosys calls an input undriven if it feeds an adder directly. Either way the bit is free.
        run_all([Run("netlists", "yosys", ["-q", "-w", "undriven bit", "design.ys"])], folder)
        return Netlists(*((folder / name).read_text() for name in ("flat.il", "gates.aag")))
