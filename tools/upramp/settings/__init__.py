"""Defines what a user can set, as a flag, as an argument or in an instrument file."""

from .catalogue import SETTINGS, flag_of
from .given import FLAG, INSTRUMENT, Given, InstrumentFile
from .jobs import takes_settings

__all__ = ["FLAG", "INSTRUMENT", "SETTINGS", "Given", "InstrumentFile", "flag_of", "takes_settings"]
