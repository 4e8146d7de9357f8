"""Compiles Verilog and the C++ around it, once: builds are kept in the user's cache, keyed by content."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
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

_SOURCES = ("harness.cpp", "axi_slave.h", "axi_memory.h", "axi_tap.h", "ddr.h")
_VERILATOR_FLAGS = ("--cc", "-O3", "-Wno-fatal", "-Wno-lint")
_COMPILER_FLAGS = ("-std=c++17", "-fPIC", "-fvisibility=hidden", "-pthread", "-w", "-DVL_TIME_CONTEXT")

Announce = Callable[[], object] | None
"""Called before a long wait for a library that is not yet in the cache, whichever process compiles it."""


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


def read_sources(package: str, names: Iterable[str]) -> dict[str, str]:
    return {name: resources.files(package).joinpath(name).read_text() for name in names}


def compile_library(
    name: str,
    sources: Mapping[str, str],
    flags: Sequence[str],
    *,
    generate: Callable[[], Mapping[str, str]] = dict,
    optimise: bool = True,
    coverage: bool = False,
    announce: Announce = None,
) -> Path:
    """A shared library of `name`.cpp and the Verilog. It appears whole or not at all, from one process.

    `generate` gives more sources, and is called only if the library is missing. So they must follow
    from `sources` and `flags`, which are the key.
    """
    tools = _Toolchain(coverage)
    sources = {**sources, **read_sources(__package__, ["controller.h"]), "shared.h": shared.header()}
    flags = [*_VERILATOR_FLAGS, *flags, *["--coverage-line", "--coverage-toggle"] * coverage]
    level = "-O2" if optimise else "-O0"
    path, lock = _cached(f"{name}.so", tools.identity, *flags, level, *sources.values())
    if announce and not path.exists():
        announce()
    with lock:
        if path.exists():
            return path
        with tempfile.TemporaryDirectory(prefix="building-", dir=path.parent) as scratch:
            folder = Path(scratch)
            with ThreadPoolExecutor() as pool:
                runtime = pool.submit(tools.runtime, folder)
                sources |= generate()
                for source, text in sources.items():
                    (folder / source).write_text(text)
                verilog = [source for source in sources if source.endswith(".v")]
                verilate = [str(tools.verilator.program), *flags, "--Mdir", ".", *verilog]
                _call(verilate, folder, tools.verilator.environment)
                generated = sorted(file.name for file in folder.glob("V*.cpp"))
                design = tools.compile(folder, "design", [*generated, f"{name}.cpp"], level)
            link = ["-shared", "-pthread", "-o", "library.so", str(design), str(runtime.result())]
            _call([*tools.compiler, *link], folder)
            (folder / "library.so").replace(path)
    return path


def library(
    verilog: str, *, optimise: bool = True, coverage: bool = False, announce: Announce = None
) -> Path:
    """The harness's shared library, around the core that `verilog` describes."""
    sources = read_sources(__package__, _SOURCES) | {f"{TOP}.v": verilog, f"{WRAPPER}.v": wrapper(verilog)}
    flags = ["--x-initial", "unique", "--top", WRAPPER]
    if f"module {TOP}__copy " in verilog:
        # The functions of a triple build would be so long that optimising them takes many minutes.
        flags += ["--output-split-cfuncs", "500"]
    return compile_library("harness", sources, flags, optimise=optimise, coverage=coverage, announce=announce)
