"""The core in Amaranth."""

from upramp_model import Build

from .axi import LITE, REGISTER_ADDRESS_BITS, SAMPLES, master_signature
from .core import Core
from .loading import encode_settings
from .verilog import TOP, convert

__all__ = [
    "LITE",
    "REGISTER_ADDRESS_BITS",
    "SAMPLES",
    "TOP",
    "Build",
    "Core",
    "convert",
    "encode_settings",
    "master_signature",
]
