"""A result as CCSDS space packets, and back. docs/integrating/telemetry.md defines the format."""

from .packing import Packed, pack
from .unpacking import Unpacked, unpack

__all__ = ["Packed", "Unpacked", "pack", "unpack"]
