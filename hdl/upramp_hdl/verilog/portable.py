"""Takes out of the Verilog what some FPGA families cannot build, or some tools refuse."""

import re

from upramp_model import UprampError

_INITIAL_VALUE = re.compile(r"^(  (?:output )?reg [^=\n]+) = [\w']+", re.MULTILINE)
_ATTRIBUTES_OF_A_SIGNAL = re.compile(r"^(?:  \(\*.*\n)+(?=  (?:input|output|wire|reg) )", re.MULTILINE)
_KEPT = "// The attributes on instances stay: without them, synthesis would merge identical copies.\n"


def made_portable(text: str) -> str:
    """Flip-flops and RAMs then power up unknown, and the synthesis tool chooses each kind of RAM."""
    if re.search(r"^ +initial\b", text, re.MULTILINE):
        raise UprampError("a design whose RAM starts with contents cannot be made portable")
    text = _ATTRIBUTES_OF_A_SIGNAL.sub("", _INITIAL_VALUE.sub(r"\1", text))
    note = "// Portable: nothing has an initial value, so reset the design before use.\n"
    return note + _KEPT * ("  (* " in text) + text
