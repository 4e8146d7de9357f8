"""Settings as astronomers give them in Python, and their help."""

import inspect
import shlex
from dataclasses import fields

import astropy.units as u
import click
import numpy as np
import pytest

import upramp
from upramp import Flag, UprampError
from upramp.cli import cli as program
from upramp.fitting.options import Options, RunKeywords
from upramp.settings import SETTINGS, flag_of
from upramp.settings.builds import BuildKeywords
from upramp.settings.jobs import settings_of

RAMPS = np.broadcast_to(1000 + 100 * np.arange(12, dtype=np.uint16)[:, None, None], (2, 12, 10, 36))
COMMANDS = program.list_commands(click.Context(program))


def run(**settings):
    return upramp.run(RAMPS, engine="model", **settings)


def test_numpy_numbers_and_quantities_give_what_plain_numbers_do(tmp_path):
    plain = {"frame_time": 2.5, "gain": 2, "read_noise": 18, "skip": 2, "ceiling": 1900, "window": (1, 2)}
    plain |= {"estimator": "kalman", "design_flux": 3, "invert": False}
    numpy = {name: np.array(value)[()] for name, value in plain.items()} | {"frame_time": np.float32(2.5)}
    quantities = plain | {
        "frame_time": 2500 * u.ms,
        "gain": 2 * u.electron / u.adu,
        "read_noise": 18 * u.electron,
        "ceiling": [1900, 1900] * u.DN,
        "design_flux": 180 * u.electron / u.min,
    }
    images = []
    for settings in (plain, numpy, quantities):
        result = run(**settings)
        result.write(tmp_path / "out.fits")
        assert (result.slope[0, 0, 0], result.nreads[1, 0, 0], result.header["WINDOWY"]) == (40, 7, 2)
        upramp.configure(tmp_path, reads=np.int64(12), size=np.array([36, 10]), detectors=2, **settings)
        images.append((tmp_path / "upramp_config.bin").read_bytes())
    assert len(set(images)) == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"frame_time": 2 * u.m}, "frame time must be in s"),
        ({"read_noise": 9 * u.adu}, "read noise must be in e-"),
        ({"gain": np.ones((2, 2))}, "gain must be a number"),
        ({"skip": 1.5}, "whole number"),
        ({"window": (1, 2, 3)}, "X,Y"),
        ({"ceiling": [1, 2, 3]}, "3 values, but .* 2 detectors"),
        ({"frametime": 2}, "did you mean frame_time"),
    ],
)
def test_a_wrong_argument_is_named(settings, words):
    with pytest.raises(UprampError, match=words):
        run(**settings)


def test_an_unknown_argument_is_still_a_type_error():
    with pytest.raises(TypeError, match="colour"):
        run(colour=1)


def test_none_is_no_window_and_elsewhere_the_default():
    assert run(window=None).window is None
    assert run(window="center", skip=None).header["WINDOWX"] == run().header["WINDOWX"] == 2


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_each_detector_has_its_own_ceiling_to_the_ground(cli, tmp_path, engine):
    np.save(cube := tmp_path / "cube.npy", RAMPS)
    flags = ("--ceiling", "1800,5000", "--window", "center", "--engine", engine)
    assert "ceiling 1800 / 5000 DN (flag)" in cli("run", cube, "-o", tmp_path / "out.fits", *flags).out
    upramp.pack(tmp_path / "out.fits", tmp_path / "packets")
    result = upramp.unpack(tmp_path / "packets").result
    assert result.flagged(Flag.OVERFLOW).mean(axis=(1, 2)).tolist() == [1, 0]
    found = upramp.check(result)
    assert (found.pixels, found.mismatches) == (512, 0)


def test_editors_are_offered_just_what_run_takes():
    taken = {each.name for each in fields(Options)} - {"given"} | BuildKeywords.__annotations__.keys()
    assert RunKeywords.__annotations__.keys() == taken


def test_every_setting_belongs_to_some_command():
    assert {name for command in COMMANDS for name in settings_of(getattr(upramp, command))} == SETTINGS.keys()


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_every_setting_and_its_example_is_a_valid_command(cli, name):
    job, page = getattr(upramp, name), cli(name, "--help").out
    for setting, taken in settings_of(job).items():
        assert setting in inspect.signature(job).parameters
        assert f"{setting}: {taken.setting.meaning}" in " ".join(job.__doc__.split())
        assert flag_of(setting) in page
    examples = page.partition("Example:\n")[2].partition("\n\n")[0].splitlines()
    assert examples
    for example in examples:
        program_name, command, *words = shlex.split(example)
        assert (program_name, command) == ("upramp", name)
        program.get_command(None, name).make_context(name, words)
