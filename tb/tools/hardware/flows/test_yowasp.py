import resource
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tb.tools.samples import limited
from upramp import UprampError
from upramp.hardware.flows.yowasp import Run, run_all


def test_two_first_uses_at_once_compile_a_tool_once(tmp_path, monkeypatch):
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "cache"))
    folders = [tmp_path / "a", tmp_path / "b"]

    def use(folder):
        folder.mkdir()
        run_all([Run("use", "ecppack", ["--version"])], folder)

    with ThreadPoolExecutor() as pool:
        list(pool.map(use, folders))
    consoles = "".join(file.read_text() for file in tmp_path.glob("*/*.out"))
    assert consoles.count("Preparing to run") == 1
    assert len(list(tmp_path.glob("*/version.out"))) == 1
    assert list(tmp_path.glob("cache/*/upramp-prepared-ecppack-*"))


@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce the limit")
def test_too_little_memory_to_start(cli, tmp_path):
    with limited(resource.RLIMIT_AS, 4 << 30):
        with pytest.raises(UprampError, match="ecppack cannot start for want of memory"):
            run_all([Run("use", "ecppack", ["--version"])], tmp_path)
        cli("verilog", "-o", tmp_path, "--max-reads", 77).assert_refused("Yosys cannot start")
