from concurrent.futures import ThreadPoolExecutor

from upramp.flows.yowasp import Run, run_all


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
