"""The C header, the tables, a simulated cube and a darks.json, as the first release wrote them.

Never write these files again. tb/tools/test_frozen.py has the results, packets and calibrations.
"""

import gzip
import re
from pathlib import Path

import pytest

import upramp
from upramp.hardware.export.c_header import c_header
from upramp.settings.spectrum_file import read_spectrum
from upramp_model import Build

FROZEN = Path(__file__).parent / "tools" / "frozen"


def numbers(header):
    return {name: int(value, 0) for name, value in re.findall(r"#define UPRAMP_(\w+) +(\w+?)u?\b", header)}


def declarations(header):
    return set(re.findall(r"^static inline .*|^typedef struct \{[^}]*\} \w+;", header, re.MULTILINE))


@pytest.mark.parametrize("estimator", ["sums", "kalman"])
def test_the_c_header_keeps_every_name_and_value(estimator):
    released = gzip.decompress((FROZEN / f"regs-2-{estimator}.h.gz").read_bytes()).decode()
    today = c_header(Build(estimator=estimator, calibrated=True, compact=estimator == "kalman"))
    grown = {"VERSION_VALUE": 3, "OUTPUTS_MASK": 0xFF}
    assert len(numbers(released)) > 100
    assert not (numbers(released) | grown).items() - numbers(today).items()
    assert declarations(today) >= declarations(released) != set()


def test_the_same_design_gives_the_same_tables(tmp_path):
    upramp.tables(tmp_path, reads=6, read_noise=9, gain=2, frame_time=3, design_flux="auto", threshold=30)
    assert (tmp_path / "upramp_tables.bin").read_bytes() == (FROZEN / "tables-1.bin").read_bytes()


def test_a_simulated_cube_gives_the_same_slopes():
    result = upramp.run(FROZEN / "cube-1.fits.gz", engine="model", skip=0)
    assert result.slope_raw[0, :4].tolist() == [2418278, 2812431, 2613014, 2691657]
    assert (result.flags.sum(), result.header["TGROUP"], result.header["RDNOISE"]) == (1, 1.5, 7.423779)


def test_a_darks_report_gives_its_hits():
    rate, spectrum = read_spectrum(FROZEN / "darks-1.json")
    assert rate == 0.0018712457416746881
    assert (len(spectrum.edges), spectrum.edges[8]) == (38, 100)
