"""Keeps the import paths that released examples use, for packages that have moved since."""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

MOVED = {
    "upramp.calibration": "upramp.products.calibration",
    "upramp.flows": "upramp.hardware.flows",
}


class OldPaths(Loader):
    """An importer that answers an old path with the very module that lies at the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        for old, new in MOVED.items():
            if f"{name}.".startswith(f"{old}.") and find_spec(today := new + name.removeprefix(old)):
                return ModuleSpec(name, self, loader_state=today)
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
