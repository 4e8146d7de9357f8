"""Compiles the harness around some Verilog, once: builds are kept in the user's cache, keyed by content."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from upramp_hdl.verilog import TOP
from upramp_model import UprampError

from ..verilator import find_verilator
from . import shared
from .wrapper import WRAPPER, wrapper

_SOURCES = ("harness.cpp", "axi_memory.h", "ddr.h")
_VERILATOR_FLAGS = ("--cc", "-O3", "-Wno-fatal", "-Wno-lint", "--x-initial", "unique", "--top", WRAPPER)
_COMPILER_FLAGS = ("-std=c++17", "-fPIC", "-fvisibility=hidden", "-pthread", "-w", "-DVL_TIME_CONTEXT")


def find_compiler() -> list[str]:
    chosen = os.environ.get("CXX")
    for command in [shlex.split(chosen)] if chosen else [["c++"], ["g++"], ["clang++"]]:
        if path := shutil.which(command[0]):
            return [path, *command[1:]]
    missing = f"CXX names {chosen}, which is not there" if chosen else "none is on PATH"
    raise UprampError(
        f"the RTL engine needs a C++ compiler and {missing}; install g++, or use --engine model"
    )


def _call(command: list[str], folder: Path, environment: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        lines = done.stderr.splitlines() or [f"exit status {done.returncode}"]
        reason = next((line for line in lines if "error" in line.lower()), lines[-1])
        raise UprampError(f"building the simulator failed in {Path(command[0]).name}: {reason}")
    return done.stdout


def _cached(name: str, *content: str) -> tuple[Path, FileLock]:
    folder = user_cache_path("upramp")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{hashlib.sha256(repr(content).encode()).hexdigest()[:24]}-{name}"
    return path, FileLock(f"{path}.lock")


class _Toolchain:
    def __init__(self, coverage: bool) -> None:
        self.compiler, self.verilator = find_compiler(), find_verilator()
        self.include = self.verilator.root / "include"
        self.flags = [*_COMPILER_FLAGS, f"-DVM_COVERAGE={coverage:d}"]
        self.runtime_sources = ["verilated.cpp", "verilated_threads.cpp"] + ["verilated_cov.cpp"] * coverage
        version = _call([*self.compiler, "--version"], Path("/"))
        self.identity = repr((self.compiler, version, self.verilator.version, self.flags))

    def compile(self, folder: Path, name: str, sources: list[str], level: str) -> Path:
        """As one unit, so that Verilator's headers are parsed once."""
        (folder / f"{name}.cpp").write_text("".join(f'#include "{source}"\n' for source in sources))
        includes = [f"-I{self.include}", f"-I{self.include / 'vltstd'}"]
        _call([*self.compiler, *self.flags, *includes, level, "-c", f"{name}.cpp"], folder)
        return folder / f"{name}.o"

    def runtime(self, folder: Path) -> Path:
        """Verilator's own library, which all designs share."""
        path, lock = _cached("runtime.o", self.identity)
        with lock:
            if not path.exists():
                self.compile(folder, "runtime", self.runtime_sources, "-O1").replace(path)
        return path


def library(verilog: str, *, optimise: bool = True, coverage: bool = False) -> Path:
    """The shared library for `verilog`. Entries appear whole or not at all, and one process builds each."""
    tools = _Toolchain(coverage)
    sources = {name: resources.files(__package__).joinpath(name).read_text() for name in _SOURCES}
    sources |= {f"{TOP}.v": verilog, f"{WRAPPER}.v": wrapper(verilog), "shared.h": shared.header()}
    flags = [*_VERILATOR_FLAGS, *["--coverage-line", "--coverage-toggle"] * coverage]
    level = "-O2" if optimise else "-O0"
    path, lock = _cached("harness.so", tools.identity, *flags, level, *sources.values())
    with lock:
        if path.exists():
            return path
        with tempfile.TemporaryDirectory(prefix="building-", dir=path.parent) as name:
            folder = Path(name)
            for source, text in sources.items():
                (folder / source).write_text(text)
            with ThreadPoolExecutor() as pool:
                runtime = pool.submit(tools.runtime, folder)
                verilate = [str(tools.verilator.program), *flags, "--Mdir", ".", f"{TOP}.v", f"{WRAPPER}.v"]
                _call(verilate, folder, tools.verilator.environment)
                generated = sorted(file.name for file in folder.glob(f"V{WRAPPER}*.cpp"))
                design = tools.compile(folder, "design", [*generated, "harness.cpp"], level)
            link = ["-shared", "-pthread", "-o", "harness.so", str(design), str(runtime.result())]
            _call([*tools.compiler, *link], folder)
            (folder / "harness.so").replace(path)
    return path
