"""What an output may replace."""

import gzip
import shutil

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.tools.cube.forms import file_a_read
from tb.tools.samples import assert_same_result, make_ramps, make_result
from upramp import UprampError
from upramp.cli import cli as program
from upramp.files.output import whole_file, whole_folder
from upramp.products.pictures import save_picture

MODEL = ("--engine", "model", "--frame-time", 1)


@pytest.fixture
def kinds(tmp_path, rng):
    """The bytes of one file of each kind."""
    folder = tmp_path / "kinds"
    folder.mkdir()
    fits.writeto(folder / "read", make_ramps(rng)[0])
    np.save(folder / "cube.npy", make_ramps(rng))
    make_result(rng).write(folder / "result")
    upramp.pack(folder / "result", folder / "packets")
    upramp.simulate(folder / "simulation", size=16, reads=12, dark=True)
    found = {path.name: path.read_bytes() for path in folder.iterdir()}
    others = {
        "text": b"notes\n",
        "empty": b"",
        "picture": b"\x89PNG\r\n\x1a\n\0",
        "raw": make_ramps(rng).tobytes(),
    }
    return found | others | {"zipped read": gzip.compress(found["read"])}


def as_file(path, data, force):
    with whole_file(path, force=force) as scratch:
        scratch.write_bytes(data)


def in_folder(path, data, force):
    with whole_folder(path.parent, force=force) as folder:
        (folder / path.name).write_bytes(data)


@pytest.mark.parametrize("write", [as_file, in_folder])
def test_only_its_own_kind_replaces_data(write, kinds, tmp_path):
    path = tmp_path / "out"
    for old in kinds:
        for new in ("result", "packets", "simulation", "picture", "text"):
            path.write_bytes(kinds[old])
            force = old not in (new, "text", "empty", "picture")
            if force:
                with pytest.raises(UprampError, match=r"did not write.*--force"):
                    write(path, kinds[new], False)
                assert path.read_bytes() == kinds[old]
            write(path, kinds[new], force)
            assert path.read_bytes() == kinds[new]


@pytest.mark.parametrize("write", [as_file, in_folder])
def test_a_read_only_file(write, tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(UprampError, match=r"read-only.*--force"):
        write(path, b"new", False)
    assert path.read_text() == "old"
    write(path, b"new", True)
    assert path.read_text() == "new"


def test_a_slip_of_the_shell(cli, rng, tmp_path):
    paths = file_a_read(tmp_path, make_ramps(rng))
    first = paths[0].read_bytes()
    cli("run", *MODEL, "-o", *paths).assert_refused("read0.fits holds detector data", "--force")
    assert paths[0].read_bytes() == first
    for _ in range(2):
        outcome = cli("run", *MODEL, "-o", tmp_path / "out.fits", *sorted(tmp_path.iterdir()))
        assert (outcome.status, outcome.err) == (0, "")
        assert "12 reads" in outcome.out


COMMANDS = {
    "run": ("out", ["run", "kinds/cube.npy", *MODEL, "-o", "out"]),
    "picture": ("out", ["run", "kinds/cube.npy", *MODEL, "-o", "other", "--picture", "out"]),
    "pack": ("out", ["pack", "kinds/result", "-o", "out"]),
    "unpack": ("out", ["unpack", "kinds/packets", "-o", "out"]),
    "unpack all": ("packets-0001.fits", ["unpack", "kinds/packets", "-o", "."]),
    "simulate": ("out", ["simulate", "--size", 2, "--reads", 2, "-o", "out"]),
    "true maps": ("out", ["simulate", "--size", 2, "--reads", 2, "-o", "other", "--calibration", "out"]),
    "darks": ("bad_pixels.fits", ["darks", "kinds/simulation", "-o", "."]),
    "calibrate": ("out", ["calibrate", "--dark", "kinds/simulation", "-o", "out"]),
    "tables": ("upramp_tables.bin", ["tables", "--reads", 8, "-o", "."]),
    "configure": ("upramp_config.bin", ["configure", "--reads", 8, "--size", 4, "-o", "."]),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_replaces_a_read_only_by_force(command, kinds, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, arguments = COMMANDS[command]
    (tmp_path / name).write_bytes(kinds["read"])
    cli(*arguments).assert_refused(name, "--force")
    assert (tmp_path / name).read_bytes() == kinds["read"]
    assert cli(*arguments, "--force").status == 0
    assert (tmp_path / name).read_bytes() != kinds["read"]
    assert cli(*arguments).status == 0


def test_write_replaces_only_a_result_by_default(kinds, rng, tmp_path):
    path, result = tmp_path / "out", make_result(rng)
    for old, data in kinds.items():
        path.write_bytes(data)
        if old not in ("result", "empty"):
            with pytest.raises(UprampError, match=r"not a result.*force=True"):
                result.write(path)
            assert path.read_bytes() == data
        result.write(path, **({} if old in ("result", "empty") else {"force": old != "text"}))
        assert_same_result(upramp.Result.read(path), result)


def test_each_maker_of_calibrations_replaces_only_its_own(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    upramp.simulate("dark", size=16, reads=12, dark=True)
    makers = {
        "true": ("simulate", "--size", 16, "--reads", 2, "-o", "cube", "--calibration"),
        "measured": ("calibrate", "--dark", "dark", "-o"),
    }
    for name, command in makers.items():
        cli(*command, name)
    header = fits.Header({"UPRCAL": 1, "BORDER": 0, "OUTPUTS": 1, "NEXTEND": 1})
    own = fits.HDUList([fits.PrimaryHDU(header=header), fits.ImageHDU(np.ones((16, 16)), name="BIAS")])
    own.writeto("own")
    own[0].header.comments["UPRCAL"] = "upramp calibration format version"
    own.writeto("true, with no ORIGIN")
    for maker, command in makers.items():
        for old in (*makers, "own", "true, with no ORIGIN"):
            shutil.copy(old, "out")
            if old.startswith(maker):
                assert cli(*command, "out").status == 0
            else:
                cli(*command, "out").assert_refused("calibration that this command did not write")
                assert (tmp_path / "out").read_bytes() == (tmp_path / old).read_bytes()
    assert cli(*makers["true"], "measured", "--force").status == 0


RUN = ("run", "kinds/cube.npy", *MODEL)
SIMULATE = ("simulate", "--size", 2, "--reads", 2)
AS_INPUT = {
    "beside": ("result", "out", [*RUN, "-o", "out", "--picture", "a.png", "--beside", "in"]),
    "beside, drawn over": ("result", "a.png", [*RUN, "-o", "b", "--picture", "a.png", "--beside", "in"]),
    "instrument": ("empty", "out", [*RUN, "-o", "out", "--instrument", "in"]),
    "instrument, drawn over": (
        "empty",
        "a.svg",
        [*RUN, "-o", "b", "--picture", "a.svg", "--instrument", "in"],
    ),
    "instrument, as maps": (
        "empty",
        "out",
        [*SIMULATE, "-o", "b", "--calibration", "out", "--instrument", "in"],
    ),
    "instrument, as a page": (
        "empty",
        "cal.png",
        ["calibrate", "--dark", "kinds/simulation", "-o", "cal.fits", "--instrument", "in"],
    ),
    "instrument, in a folder": ("empty", "upramp_tables.h", ["tables", "-o", ".", "--instrument", "in"]),
    "dark, in a folder": ("simulation", "bad_pixels.fits", ["darks", "in", "-o", "."]),
}


@pytest.mark.parametrize("case", AS_INPUT)
@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_no_output_is_an_input(case, link, kinds, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kind, name, arguments = AS_INPUT[case]
    (tmp_path / name).write_bytes(kinds[kind])
    getattr(tmp_path / "in", link)(tmp_path / name)
    outcome = cli(*arguments, *["--force"] * (case != "beside"))
    assert (outcome.status, f"{name} is also an input" in outcome.err) == (1, True)
    assert (tmp_path / name).read_bytes() == kinds[kind]


def test_force_replaces_the_result_beside(kinds, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        cli(*RUN, "-o", "kinds/result", "--picture", "a.png", "--beside", "kinds/result", "--force").status
        == 0
    )
    assert (tmp_path / "kinds/result").read_bytes() != kinds["result"]


@pytest.mark.parametrize(
    "arguments",
    [
        [*RUN, "-o", "a.fits", "--picture", "a.png"],
        [*SIMULATE, "-o", "a.fits", "--calibration", "a.png"],
        ["calibrate", "--dark", "kinds/simulation", "-o", "a.fits"],
    ],
)
def test_two_outputs_are_two_files(arguments, kinds, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.png").symlink_to("a.fits")
    cli(*arguments, "--force").assert_refused("cannot both be")
    assert not (tmp_path / "a.fits").exists()


def test_every_command_that_writes_has_force():
    commands = [program.get_command(None, name) for name in program.list_commands(None)]
    for command in commands:
        names = {parameter.name for parameter in command.params}
        assert ("force" in names) == ("output" in names), command.name


@pytest.mark.parametrize(("name", "magic"), [("a.JPG", b"\xff\xd8"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_a_picture_is_what_its_name_says(name, magic, rng, tmp_path):
    for _ in range(2):
        save_picture(upramp.run(make_ramps(rng), engine="model"), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_picture_of_another_format_is_refused_first(cli, tmp_path):
    cli("run", "absent", "-o", tmp_path / "out", "--picture", tmp_path / "a.gif").assert_refused(".png, .jpg")
