"""Ctrl-C, a kill or a full disk leaves what was there before and nothing else."""

import errno
import gzip
import os
import resource
import signal
import tempfile
from pathlib import Path

import pytest

import upramp
from tb.tools.samples import limited, make_result
from upramp import UprampError
from upramp.cube import open_cube
from upramp.files.output import check_output, whole_file, whole_folder


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(params=["pack", "unpack"])
def command(request, rng, tmp_path):
    """Between them they write both kinds of file. `unpack` writes a result as `run` does."""
    make_result(rng, (60, 60)).write(tmp_path / "pack")
    upramp.pack(tmp_path / "pack", tmp_path / "unpack")
    return request.param, tmp_path / request.param, "-o", tmp_path / "out"


@pytest.mark.parametrize("earlier", [False, True])
def test_a_full_disk(command, earlier, cli, tmp_path):
    """A limit on file size makes the system fail a write part way, as a full disk does."""
    assert cli(*command).status == 0
    size = (tmp_path / "out").stat().st_size
    if not earlier:
        (tmp_path / "out").unlink()
    before = contents(tmp_path)
    for room in (0, size // 2, size - 1):
        with limited(resource.RLIMIT_FSIZE, room):
            outcome = cli(*command)
        outcome.assert_refused(f"cannot write {tmp_path / 'out'}", os.strerror(errno.EFBIG))
        assert contents(tmp_path) == before


def test_a_full_disk_that_shows_only_on_flushing(command, cli, tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", fail)
    cli(*command).assert_refused("No space left")
    assert contents(tmp_path) == before


def test_a_full_disk_while_unzipping(tmp_path, monkeypatch):
    path = tmp_path / "a.fits.gz"
    path.write_bytes(gzip.compress(b"SIMPLE" + bytes(99_999)))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(UprampError, match="TMPDIR"), limited(resource.RLIMIT_FSIZE, 999), open_cube(path):
        pass
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing(command, number, cli, tmp_path, monkeypatch, request):
    # A shell starts background jobs with Ctrl-C ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    (tmp_path / "out").write_text("earlier")
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(number))
    outcome = cli(*command)
    assert (outcome.status, outcome.err.strip()) == (130, "upramp: error: interrupted")
    assert contents(tmp_path) == before


def fill(target):
    with whole_folder(target) as folder:
        (folder / "plots").mkdir()
        for name in ("a", "b", "plots/c"):
            (folder / name).write_text("new")


@pytest.mark.parametrize("target", ["old", "not/yet"])
def test_ctrl_c_after_any_move_into_a_folder(target, tmp_path, monkeypatch):
    (tmp_path / "old").mkdir()
    for name in ("b", "mine"):
        (tmp_path / "old" / name).write_text("earlier")
    before, replace, moves = contents(tmp_path), Path.replace, []

    def interrupted(path, place):
        moves.append(replace(path, place))
        if len(moves) == last:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", interrupted)
        for last in range(1, 5 if target == "old" else 4):  # noqa: B007 (`interrupted` reads it)
            moves.clear()
            with pytest.raises(KeyboardInterrupt):
                fill(tmp_path / target)
            assert contents(tmp_path) == before
    fill(tmp_path / target)
    kept = {"mine": b"earlier"} if target == "old" else {}
    assert contents(tmp_path / target) == {
        "a": b"new",
        "b": b"new",
        "plots": False,
        "plots/c": b"new",
        **kept,
    }


@pytest.mark.parametrize("obstacle", ["b/", "plots"])
def test_something_in_the_way_in_a_folder(obstacle, tmp_path):
    (Path.mkdir if obstacle.endswith("/") else Path.touch)(tmp_path / obstacle)
    before = contents(tmp_path)
    with pytest.raises(UprampError, match="cannot write"):
        fill(tmp_path)
    assert contents(tmp_path) == before


def test_outputs_that_are_refused(tmp_path):
    source = tmp_path / "in"
    source.touch()
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    cases = {"soft": "also an input", "hard": "also an input", "loop": "cannot write", "no/a": "no folder"}
    for name, words in {**cases, "in/a": "no folder", ".": "a folder", "long" * 99: "too long"}.items():
        with pytest.raises(UprampError, match=words):
            check_output(tmp_path / name, [source])


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    with whole_file(tmp_path / "link") as scratch:
        scratch.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"
