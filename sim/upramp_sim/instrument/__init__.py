"""The instrument in front of the core: sky, cosmic rays, detector and readout noise."""

from .description import Instrument
from .observation import Observation

__all__ = ["Instrument", "Observation"]
