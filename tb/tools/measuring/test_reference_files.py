"""Calibrations from reference files like those of the JWST and Roman pipelines."""

import numpy as np
import pytest
from astropy.io import fits
from numpy.polynomial import Polynomial

import upramp
from tb.tools.measuring.bench import BIAS, INSIDE, NOISE, SIZE, WELL, quartic_loss
from upramp.measuring.laboratory.detector import FAULTS

CHARGES = np.linspace(0, 1.07 * WELL)
LINEARITY = Polynomial.fit(quartic_loss(CHARGES), CHARGES, 7).convert()
LEVEL = BIAS + 42_000
JWST = {"TELESCOP": "JWST", "INSTRUME": "NIRCAM", "DETECTOR": "NRCA1", "FASTAXIS": -1, "SLOWAXIS": 2}


def plane(value, shape=INSIDE.shape):
    return np.full(shape, value, np.float32)


def write(folder, kind, values, dq=None, definitions=None, name=None, **cards):
    hdus = [
        fits.PrimaryHDU(
            header=fits.Header({k: v for k, v in (JWST | {"REFTYPE": kind} | cards).items() if v})
        )
    ]
    hdus.append(fits.ImageHDU(values, name={"LINEARITY": "COEFFS", "MASK": "DQ"}.get(kind, "SCI")))
    if dq is not None:
        hdus.append(fits.ImageHDU(dq, name="DQ"))
    if definitions:
        rows = np.array([(bit, 1 << bit, name) for name, bit in definitions.items()], "i4,u4,S20")
        rows.dtype.names = "BIT", "VALUE", "NAME"
        hdus.append(fits.BinTableHDU(rows, name="DQ_DEF"))
    fits.HDUList(hdus).writeto(path := folder / f"{name or kind}.fits", overwrite=True)
    return path


def coefficients(polynomial=LINEARITY):
    return np.array([plane(term) for term in polynomial.coef])


def flagged(**places):
    """From `bit20=(y, x)`."""
    dq = np.zeros(INSIDE.shape, np.uint32)
    for bit, place in places.items():
        dq[place] |= 1 << int(bit[3:])
    return dq


@pytest.fixture
def files(tmp_path):
    values = {
        "SUPERBIAS": plane(BIAS),
        "READNOISE": plane(NOISE * 2**0.5),
        "SATURATION": plane(LEVEL),
        "LINEARITY": coefficients(),
        "MASK": flagged(bit31=~INSIDE, bit0=(9, 9), bit15=(10, 10), bit12=(11, 11)),
    }
    return {kind: write(tmp_path, kind, own) for kind, own in values.items()}


def test_the_command_needs_only_the_files(cli, bench, files):
    flags = [word for path in files.values() for word in ("--reference-file", path)]
    outcome = cli("calibrate", "-o", bench.path, "--outputs", 2, *flags)
    assert outcome.status == 0
    assert "of the polynomial" in outcome.out
    with fits.open(bench.path) as hdus:
        assert [hdus[0].header[key] for key in ("BORDER", "FASTAXIS", "SLOWAXIS", "DETECTOR")] == [
            4,
            -1,
            2,
            "NRCA1",
        ]
        assert hdus["READ_NOISE"].data == pytest.approx(NOISE)
        assert (hdus["CEILING"].data[INSIDE] == LEVEL).all()
        assert np.argwhere(hdus["BAD"].data == FAULTS["LISTED"]).tolist() == [[9, 9]]
        assert np.argwhere(hdus["TELEGRAPH"].data).tolist() == [[10, 10]]
    for rate in 100, 1100:
        assert np.nanmean(bench.run(bench.expose(rate)).slope[INSIDE]) == pytest.approx(rate, rel=0.002)


def test_it_says_how_far_the_cores_form_is_from_the_polynomials(bench, files, caplog):
    bench.calibrate([], reference_files=list(files.values()))
    assert bench.summary["polynomial_error"]["99%"] < 3e-4
    assert not caplog.text
    odd = coefficients()
    odd[3, 20:22] += 1e-10
    write(bench.folder, "LINEARITY", 1.02 * odd)
    reach = bench.calibrate([], reference_files=list(files.values())).planes["REACH"]
    assert (
        bench.summary["polynomial_error"]["median"] < 3e-4 < 0.01 < bench.summary["polynomial_error"]["99%"]
    )
    assert np.array_equal(np.isfinite(reach), INSIDE & np.isin(np.arange(SIZE), (20, 21))[:, None])
    assert "polynomials of 80 pixels" in caplog.text
    assert "faint signal by 1.02" in caplog.text


def test_romans_noise_is_of_one_read_and_its_polynomial_takes_the_bias_too(bench):
    roman = {"TELESCOP": "ROMAN", "INSTRUME": "WFI", "DETECTOR": "WFI01"}
    values = {"READNOISE": plane(5), "LINEARITY": coefficients(LINEARITY(Polynomial([-BIAS, 1])))}
    paths = [write(bench.folder, kind, own, **roman) for kind, own in values.items()]
    maps = bench.calibrate([bench.expose()], reference_files=paths)
    assert maps.planes["READ_NOISE"] == pytest.approx(5)
    assert maps.planes["REACH"][INSIDE] == pytest.approx(0.7 * (65535 - BIAS), rel=0.01)
    assert abs(bench.error(1000)) < 0.002


def test_dq_def_names_the_bits(bench):
    definitions = {"WARM": 0, "DO_NOT_USE": 3, "TELEGRAPH": 1}
    dq = flagged(bit0=(8, 8), bit3=(9, 9), bit1=(10, 10)).astype(np.uint8)
    maps = bench.calibrate([], reference_files=write(bench.folder, "MASK", dq, definitions=definitions))
    assert [np.argwhere(maps.planes[name]).tolist() for name in ("BAD", "TELEGRAPH")] == [
        [[9, 9]],
        [[10, 10]],
    ]


def test_pixels_that_a_file_does_not_know_are_trusted_only_so_far(bench, files):
    bias, levels, terms = plane(BIAS), plane(LEVEL), coefficients()
    bias[7, 7] = levels[12, 12] = terms[2, 14, 14] = np.nan
    levels[13, 13], levels[~INSIDE], terms[:, 15, 15] = 0, 0, 0
    write(bench.folder, "SUPERBIAS", bias)
    write(bench.folder, "SATURATION", levels, flagged(bit21=(13, 13), bit0=~INSIDE))
    write(bench.folder, "LINEARITY", terms, flagged(bit20=(16, 16)))
    planes = bench.calibrate([], reference_files=list(files.values())).planes
    assert np.argwhere(planes["BAD"]).tolist() == [[7, 7], [9, 9]]
    assert planes["CEILING"].diagonal()[12:15].tolist() == [65535, 65535, LEVEL]
    assert planes["REACH"].diagonal()[11:17] == pytest.approx([np.inf, 42_000, 42_000, 4200, 4200, 4200])
    assert planes["CURVE"][INSIDE] == pytest.approx(planes["CURVE"][20, 20], rel=1e-3)


def test_files_join_darks_and_are_cut_to_their_subarray(bench, caplog):
    levels = LEVEL + np.arange(100 * 120, dtype=np.float32).reshape(100, 120)
    path = write(bench.folder, "SATURATION", levels, SUBSTRT1=1, SUBSTRT2=1)
    with pytest.raises(upramp.UprampError, match="SUBSTRT1"):
        bench.calibrate([bench.expose()], reference_files=path)
    fits.writeto(
        dark := bench.folder / "dark.fits", bench.expose(), fits.Header({"SUBSTRT1": 11, "SUBSTRT2": 31})
    )
    maps = bench.calibrate([dark], reference_files=path)
    assert np.array_equal(maps.planes["CEILING"][INSIDE], levels[30:78, 10:58][INSIDE])
    assert maps.planes["BIAS"] == pytest.approx(BIAS, abs=5 * NOISE)
    assert (maps.header["SUBSTRT1"], maps.header["DETECTOR"]) == (11, "NRCA1")
    fits.setval(dark, "DETECTOR", value="NRCB1")
    bench.calibrate([dark], reference_files=path)
    assert "another detector" in caplog.text
    fits.setval(dark, "SUBSTRT2", value=60)
    with pytest.raises(upramp.UprampError, match="does not cover"):
        bench.calibrate([dark], reference_files=path)


def test_a_second_file_of_a_kind_is_of_a_second_detector(bench, files):
    other = write(bench.folder, "SUPERBIAS", plane(7000), name="other", DETECTOR="NRCA2")
    maps = bench.calibrate([], reference_files=[files["SUPERBIAS"], other])
    assert (maps.planes["BIAS"][:, 0, 0].tolist(), maps.header["DETECT1"]) == ([BIAS, 7000], "NRCA2")
    for paths, words in (
        ([other, files["MASK"]], "NRCA2 in"),
        ([other, *files.values()], "one READNOISE file"),
    ):
        with pytest.raises(upramp.UprampError, match=words):
            bench.calibrate([], reference_files=paths)


def test_a_file_with_no_reftype_is_named_by_hand(bench):
    path = write(bench.folder, "SUPERBIAS", plane(BIAS), REFTYPE=None)
    with pytest.raises(upramp.UprampError, match="name its kind"):
        bench.calibrate([], reference_files=path)
    assert (bench.calibrate([], reference_files=f"superbias={path}").planes["BIAS"] == BIAS).all()


@pytest.mark.parametrize(
    ("kind", "values", "cards", "words"),
    [
        ("GAIN", plane(2), {}, "REFTYPE = GAIN"),
        ("READNOISE", plane(9), {"BUNIT": "electron"}, "must be in DN"),
        ("READNOISE", plane(np.nan), {}, "no value"),
        ("LINEARITY", coefficients(), {}, "superbias too"),
        ("LINEARITY", plane(1), {}, "shape"),
        ("MASK", flagged(bit0=INSIDE), {}, "no pixel"),
    ],
)
def test_files_that_cannot_be_used_are_refused(bench, kind, values, cards, words):
    with pytest.raises(upramp.UprampError, match=words):
        bench.calibrate([], reference_files=write(bench.folder, kind, values, **cards))
    assert not bench.path.exists()
