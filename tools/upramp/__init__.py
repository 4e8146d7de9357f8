"""upramp's jobs as plain functions. Only the names in `__all__` are public.

Each is imported on first use, so that one job does not wait for the libraries of the others.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._moved import OldPaths

if TYPE_CHECKING:
    # Editors and type checkers cannot follow `__getattr__`.
    from upramp_model import Flag as Flag
    from upramp_model import UprampError as UprampError

    from .cube import open_cube as open_cube
    from .fitting.job import run as run
    from .fitting.window_check import check as check
    from .hardware.bench.job import testbench as testbench
    from .hardware.export.configuration import configure as configure
    from .hardware.export.job import verilog as verilog
    from .hardware.export.tables import tables as tables
    from .hardware.flows.project import project as project
    from .hardware.flows.report import report as report
    from .measuring.dark_frames.job import darks as darks
    from .measuring.laboratory.job import calibrate as calibrate
    from .products.calibration.readout import stream_order as stream_order
    from .products.result import Result as Result
    from .products.suspect import Suspect as Suspect
    from .products.telemetry.packing import pack as pack
    from .products.telemetry.unpacking import unpack as unpack
    from .simulating.characterization.job import characterize as characterize
    from .simulating.simulation import simulate as simulate

    __version__: str

_HOMES = {
    "Flag": "upramp_model",
    "Result": "upramp.products.result",
    "Suspect": "upramp.products.suspect",
    "UprampError": "upramp_model",
    "calibrate": "upramp.measuring.laboratory.job",
    "check": "upramp.fitting.window_check",
    "characterize": "upramp.simulating.characterization.job",
    "configure": "upramp.hardware.export.configuration",
    "darks": "upramp.measuring.dark_frames.job",
    "open_cube": "upramp.cube",
    "pack": "upramp.products.telemetry.packing",
    "project": "upramp.hardware.flows.project",
    "report": "upramp.hardware.flows.report",
    "run": "upramp.fitting.job",
    "simulate": "upramp.simulating.simulation",
    "stream_order": "upramp.products.calibration.readout",
    "tables": "upramp.hardware.export.tables",
    "testbench": "upramp.hardware.bench.job",
    "unpack": "upramp.products.telemetry.unpacking",
    "verilog": "upramp.hardware.export.job",
}

__all__ = list(_HOMES)

# First, or a module inside a moved package would be loaded a second time under its old name.
sys.meta_path.insert(0, OldPaths())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'upramp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
