"""Scripts that take the bare core through Vivado and Libero. Neither has been run."""

from importlib import resources

from upramp_hdl.verilog import TOP

_FILES = ("vivado.tcl", "libero.tcl", f"{TOP}.xdc", f"{TOP}.sdc")


def vendor_files() -> dict[str, str]:
    return {name: resources.files("upramp_constraints").joinpath(name).read_text() for name in _FILES}
