"""The tutorial's own commands: the whole way from darks to the ground, for a detector unlike the default."""

import json
import re
import runpy
import shlex
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from upramp import Flag

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "using" / "tutorial.md").read_text()
BLOCKS = re.findall(r"(?:Save this as `(\S+)`[^\n]*\n\n)?```(\w+)\n(.*?)```", PAGE, re.DOTALL)


def test_the_tutorial_gives_slopes_that_agree_with_the_truth(cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def shell(line):
        program, *words = shlex.split(line)
        if program == "python":
            monkeypatch.setattr(sys, "argv", words)
            runpy.run_path(words[0], run_name="__main__")
            return capsys.readouterr().out
        outcome = cli(*words)
        assert (program, outcome.status, outcome.err) == ("upramp", 0, ""), line
        return outcome.out

    printed, names = "", {}
    for name, language, text in BLOCKS:
        match language:
            case "toml":
                Path(name).write_text(text)
            case "sh":
                printed = "".join(map(shell, text.replace("\\\n", "").splitlines()))
            case "text":
                assert text in printed
            case "python":
                exec(text, names)

    advice = tomllib.loads(Path("study/instrument.toml").read_text())
    studied = json.loads(Path("study/characterize.json").read_text())["setup"]
    assert (advice["frame_time"], advice["gain"], advice["build"]) == (10, 2, "flight")
    assert (studied["instrument"]["frame_time"], studied["instrument"]["gain"]) == (10, 2)
    assert studied["read_noise"] == pytest.approx(18, rel=0.1)
    assert studied["measured_spectrum"]
    assert advice["design_flux"] == "auto"
    assert "core_kalman_compact_calibrated_neighbours" in Path("rtl/upramp_core.core").read_text()

    result, sigmas = names["result"], names["sigmas"]
    assert sigmas.size > 2900
    assert abs(sigmas.mean()) < 0.2
    assert 0.9 < sigmas.std() < 1.12
    hits = fits.getdata("sky.fits", "HITS")
    hits = hits[(hits["READ"] > 6) & (hits["CHARGE"] > 300)]
    assert np.mean(result.flagged(Flag.TRANSIENT | Flag.SUR_ERROR)[hits["Y"], hits["X"]]) > 0.95
