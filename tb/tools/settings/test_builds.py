"""A build's name stands for its flags, wherever it is given."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

import upramp
from upramp import UprampError
from upramp.cli import cli as program
from upramp.fitting.options import Options
from upramp.fitting.plan import make_plan
from upramp.hardware.export.configuration import blank_cube
from upramp.settings import Given
from upramp.settings.builds import choose_build
from upramp.settings.jobs import settings_of
from upramp_hdl.verilog import TOP, header
from upramp_model import BUILDS, Build

FLIGHT = BUILDS["flight"]
RAMPS = np.broadcast_to(1000 + 10 * np.arange(12, dtype=np.uint16)[:, None, None], (12, 10, 36))


def given(job, file=None, **flags):
    return Given.join(flags, file, {name: own.setting for name, own in settings_of(job).items()})


def built(command, line):
    parsed = program.get_command(None, command).make_context(command, ["-o", "x", *shlex.split(line)]).params
    job = getattr(upramp, command)
    flags = {name: parsed[name] for name in settings_of(job) if parsed[name] is not None}
    return choose_build(given(job, parsed["instrument"], **flags).values)


@pytest.mark.parametrize("command", ["verilog", "report", "project"])
@pytest.mark.parametrize(
    ("line", "build"),
    [
        *((f"--build {name}", build) for name, build in BUILDS.items()),
        ("--build flight --no-neighbors", replace(FLIGHT, neighbours=False)),
        ("--build flight --no-compact --max-columns 64", replace(BUILDS["precise"], max_columns=64)),
        ("--build flight --estimator sums", Build(calibrated=True)),
        ("--estimator kalman --neighbors", Build(estimator="kalman", neighbours=True)),
    ],
)
def test_a_flag_beside_the_name_wins(command, line, build):
    assert built(command, line) == build


@pytest.mark.parametrize(
    ("text", "line", "build"),
    [
        ('build = "flight"\nneighbors = false\nmax_columns = 64', "", replace(FLIGHT, neighbours=False)),
        ('build = "flight"\nsize = 4096\ndetectors = 4', "", replace(FLIGHT, max_columns=4096)),
        ('build = "flight"\nsize = 4096', "", FLIGHT),
        ('build = "flight"', "--estimator sums", Build(calibrated=True)),
        ('build = "flight"\ncalibration = "cal.fits"', "--build default", Build()),
        (
            'estimator = "sums"\ncompact = false\nbus_width = 64',
            "--build flight",
            replace(FLIGHT, bus_width=64),
        ),
    ],
)
def test_the_file_names_a_build_and_flags_win_over_it(tmp_path, text, line, build):
    (file := tmp_path / "i.toml").write_text(text)
    assert built("verilog", f"--instrument {file} {line}") == build


@pytest.mark.parametrize("build", [Build(), replace(FLIGHT, max_columns=64)])
def test_the_command_in_the_verilog_makes_that_build(build):
    assert built("verilog", header(TOP, "", build, TOP).split("-o DIR")[1].splitlines()[0]) == build


def test_a_name_gives_what_its_flags_do_and_says_what_is_left_out(caplog, tmp_path):
    named = upramp.run(RAMPS, engine="model", build="flight")
    assert "nothing is corrected, and the neighbour stage takes the pixels in raster order" in caplog.text
    flags = {
        "estimator": "kalman",
        "compact": True,
        "neighbors": True,
        "design_flux": "auto",
        "check_bits": True,
    }
    spelt = upramp.run(RAMPS, engine="model", **flags)
    assert named.header["CHECKBIT"]
    assert "CHECKBIT" not in upramp.run(RAMPS, engine="model", build="precise").header
    assert dict(spelt.header).items() < dict(named.header).items()
    assert upramp.run(RAMPS, engine="model", build="flight", design_flux=3).header["DESFLUX"] == 3
    tables = [upramp.tables(tmp_path, reads=9, **own)[1].read_bytes() for own in ({"build": "flight"}, {})]
    assert tables[1] != tables[0] == upramp.tables(tmp_path, reads=9, design_flux="auto")[1].read_bytes()


def test_the_stage_suits_the_frame(caplog):
    def plan(columns, **flags):
        options = Options.of(given(upramp.run, build="precise", **flags))
        return make_plan(blank_cube(4, 9, (columns, 2)), options, None)

    assert (plan(2048).build.max_columns, plan(2049).build.max_columns) == (2048, 4096)
    assert "fitted alone" not in caplog.text
    assert plan(3).settings.grid is plan(9000).settings.grid is None
    assert caplog.text.count("fitted alone") == 2
    with pytest.raises(UprampError, match="at least 100"):
        plan(100, max_columns=64)


@pytest.mark.parametrize(
    ("flags", "words"),
    [({"neighbours": True}, "needs the kalman"), ({"max_columns": 64}, "with --neighbours")],
)
def test_what_cannot_be_built_is_refused_with_the_reason(flags, words):
    with pytest.raises(UprampError, match=words):
        upramp.run(RAMPS, engine="model", **flags)
