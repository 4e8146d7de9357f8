"""A host's driver for the core. It needs only a way to read and write registers."""

from collections.abc import Mapping
from typing import Any, Protocol

from upramp_hdl.loading import encode_loads, encode_tables
from upramp_hdl.registers import CONTROL, EVENTS, IDENTITY, STATUS, register_map
from upramp_model import Build, Settings, UprampError
from upramp_model.kalman.tables import Tables
from upramp_model.parameters import ESTIMATORS


class CoreError(UprampError):
    """The core failed an exposure, broke a bus rule, or disagreed with the model."""


class RegisterBus(Protocol):
    def read_register(self, offset: int) -> int: ...

    def write_register(self, offset: int, value: int) -> None: ...


class Driver:
    """Registers by name: `driver["READS"] = 71`."""

    def __init__(self, bus: RegisterBus) -> None:
        self._bus = bus
        self._map = register_map(Build())
        if self["ID"] != IDENTITY:
            raise CoreError(f"no upramp core answers: ID reads {self['ID']:#010x}")
        build = self._map["BUILD"].unpack(self["BUILD"])
        self.state_bytes = build["STATE_BYTES"]
        stages: dict[str, Any] = {
            field.name.lower(): bool(build[field.name])
            for field in self._map["BUILD"].fields
            if field.width == 1
        }
        self._map = register_map(Build(estimator=ESTIMATORS[build["ESTIMATOR"]], **stages))

    def __getitem__(self, name: str) -> int:
        return self._bus.read_register(self._map[name].offset)

    def __setitem__(self, name: str, value: int) -> None:
        self._bus.write_register(self._map[name].offset, value)

    def load_tables(self, tables: Tables | None) -> None:
        for name, value in encode_tables(tables):
            self[name] = value

    def load(self, settings: Settings) -> None:
        """Everything that the exposure needs in the core's own RAMs."""
        for name, value in encode_loads(settings):
            self[name] = value

    def start(self, registers: Mapping[str, int]) -> None:
        """Write the settings, clear old events, and begin an exposure."""
        for name, value in registers.items():
            self[name] = value
        self["EVENTS"] = EVENTS.mask
        self["CONTROL"] = CONTROL.pack(START=1)

    def strayed(self) -> int:
        """Bit `n` is set if copy `n` of a triple build has lost its vote."""
        return self["STRAYED"] if "STRAYED" in self._map else 0

    def rejoin(self) -> int:
        """Returns which copy had strayed. If the copies are not all alike, it resets the idle core."""
        strayed = self.strayed()
        # Two copies that stray in one clock leave no majority to name them.
        if strayed or "OUTVOTED" in self.events():
            self["REJOIN"] = 1
        return strayed

    def abort(self) -> None:
        self["CONTROL"] = CONTROL.pack(ABORT=1)

    def status(self) -> set[str]:
        return STATUS.raised(self["STATUS"])

    def events(self) -> set[str]:
        return EVENTS.raised(self["EVENTS"])
