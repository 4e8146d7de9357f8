"""Bad parameters fail at once, and imports point one way."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest

from upramp_model import Build, Design, Exposure, SettingError, Settings, Window, fit
from upramp_model.kalman.tables import Tables

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Build(bus_width=32), "64 or 128, not 32"),
        (lambda: Build(max_reads=4096), "not 4096"),
        (lambda: Build(estimator="cds"), "not 'cds'"),
        (lambda: Settings(pixels=0, reads=5), "pixels"),
        (lambda: Settings(pixels=1, reads=4), "skip must be a whole number from 0 to 2"),
        (lambda: Settings(pixels=1, reads=9, detectors=5), "detectors"),
        (lambda: Settings(pixels=1, reads=9, detectors=2, q_max=(1,)), "1 values for 2"),
        (lambda: Settings(pixels=1, reads=9, ceiling=65536), "ceiling"),
        (lambda: Settings(pixels=1, reads=9, variance_floor=float("nan")), "variance_floor"),
        (lambda: Settings(pixels=255, reads=9, window=Window(start=0, stride=32)), "pixel 255 of 255"),
        (lambda: Settings(pixels=1, reads=9, tables=Design().tables(5)), "cannot fit 6"),
        (lambda: Window(start=0, step=2, stride=62), "stride"),
        (lambda: Design(design_flux=-1), "design flux"),
        (lambda: Tables(np.full((1, 4, 5), 1 << 17)), "fits its format"),
        (lambda: Exposure(Settings(pixels=1, reads=256), Build()), "in this build"),
        (lambda: Exposure(Settings(pixels=1, reads=9), Build(estimator="kalman")), "needs tables"),
        (lambda: fit([[0.5]] * 5, Settings(pixels=1, reads=5)), "whole numbers"),
        (lambda: fit([[0]] * 4, Settings(pixels=1, reads=5)), "4 of its 5"),
        (lambda: fit([[0]] * 6, Settings(pixels=1, reads=5)), "already has"),
    ],
)
def test_a_bad_value_is_named(make, words):
    with pytest.raises(SettingError, match=words):
        make()


def imports(folder):
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_imports_point_one_way():
    assert imports("reference_model") == {"numpy"}
    assert not imports("hdl") & {"upramp", "upramp_sim"}
    assert "upramp" not in imports("sim")
