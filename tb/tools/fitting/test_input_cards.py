"""What a result keeps of its input's header: the WCS, and cards that have one of upramp's names."""

import warnings

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS, FITSFixedWarning

import upramp
from tb.tools.samples import make_ramps, with_cards, write_fits
from upramp import Result

pytestmark = pytest.mark.filterwarnings("error")

MODEL = {"engine": "model", "frame_time": 2}
SKY = {
    "CTYPE1": "RA---TAN",
    "CTYPE2": "DEC--TAN",
    "CRVAL1": 83.8,
    "CRVAL2": -5.4,
    "CRPIX1": 7.5,
    "CRPIX2": 3.0,
}
SKY |= {"RADESYS": "FK5", "EQUINOX": 1975.0}
CD = SKY | {"CD1_1": -1e-3, "CD1_2": 2e-4, "CD2_1": 3e-4, "CD2_2": 1e-3}
PC = SKY | {"CDELT1": -2e-3, "CDELT2": 2e-3, "PC1_2": 0.3, "PC2_1": -0.3}
SIP = CD | {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 2, "B_ORDER": 2}
SIP |= {"A_2_0": 1e-3, "B_1_1": -2e-3}
TURNED = SKY | {"CTYPE1": "GLON-CAR", "CTYPE2": "GLAT-CAR", "CDELT1": -0.1, "CDELT2": 0.1, "CROTA2": 30.0}
TIME = {"WCSAXES": 3, "CTYPE3": "TIME", "CRVAL3": 5.0, "CRPIX3": 1.0, "CDELT3": 2.0, "PC3_3": 1.0}
PIXELS = np.array([[0, 39, 20], [0, 11, 5]])


def on_sky(header, pixels=PIXELS, key=" "):
    with warnings.catch_warnings(action="ignore", category=FITSFixedWarning):
        wcs = WCS(fits.Header(header), naxis=2, key=key)
    assert wcs.has_celestial
    return np.append(wcs.all_pix2world(*pixels, 0), wcs.wcs.equinox)


def assert_on_every_plane(path, cards):
    with fits.open(path) as hdus:
        hdus.verify("exception")
        corner = [[hdus[0].header["WINDOWX"]], [hdus[0].header["WINDOWY"]]]
        assert len(hdus) == 8
        for hdu in hdus[1:]:
            pixels = PIXELS - corner if hdu.name == "WINDOW" else PIXELS
            np.testing.assert_allclose(on_sky(hdu.header, pixels), on_sky(cards), 1e-12, err_msg=hdu.name)
            assert "CTYPE3" not in hdu.header


@pytest.fixture
def ramps(rng):
    return make_ramps(rng, (8, 12, 40))


@pytest.mark.parametrize("cards", [CD, PC, SIP, TURNED, TIME | PC], ids=["CD", "PC", "SIP", "CROTA", "3-D"])
def test_the_wcs_is_on_every_plane(cards, ramps, tmp_path):
    path = write_fits(tmp_path / "a.fits", with_cards(fits.PrimaryHDU(), **cards), fits.ImageHDU(ramps))
    upramp.run(path, tmp_path / "out.fits", window=(5, 3), **MODEL)
    assert_on_every_plane(tmp_path / "out.fits", cards)


def test_the_wcs_of_several_detectors_survives_the_link(ramps, tmp_path):
    hdu = with_cards(
        fits.ImageHDU(np.stack([ramps, ramps]), name="SCI"), **CD, CTYPE3="TIME", CD3_3=2, CD4_4=1
    )
    upramp.pack(upramp.run(hdu, **MODEL), tmp_path / "packets")
    upramp.unpack(tmp_path / "packets", tmp_path / "ground.fits")
    Result.read(tmp_path / "ground.fits").write(tmp_path / "again.fits")
    assert_on_every_plane(tmp_path / "again.fits", CD)
    assert np.linalg.det(WCS(fits.getheader(tmp_path / "again.fits", "SLOPE"), fix=False).wcs.cd) != 0


def test_the_ramps_own_wcs_is_not_mixed_with_the_primary_one(ramps, tmp_path):
    own = {key: CD[key] for key in CD.keys() - {"RADESYS", "EQUINOX"}}
    other = {f"{key}A": PC[key] for key in PC}
    hdus = [with_cards(fits.PrimaryHDU(), **PC, **other), with_cards(fits.ImageHDU(ramps), **own)]
    upramp.run(hdus, tmp_path / "out.fits", **MODEL)
    assert_on_every_plane(tmp_path / "out.fits", CD)
    np.testing.assert_allclose(on_sky(fits.getheader(tmp_path / "out.fits", "ERR"), key="A"), on_sky(PC))


@pytest.mark.parametrize("count", [1, 2])
def test_separate_reads_take_the_wcs_of_the_first(count, ramps, tmp_path, caplog):
    reads = [
        with_cards(fits.ImageHDU(frame), **CD | {"CRVAL1": 83.8 + ramp + k / 1e3, "SEQNUM_R": ramp})
        for ramp in range(count)
        for k, frame in enumerate(ramps)
    ]
    upramp.run(reads, tmp_path / "out.fits", **MODEL)
    assert_on_every_plane(tmp_path / "out.fits", CD)
    assert ("different WCSs" in caplog.text) == (count > 1)


def test_half_of_a_celestial_wcs_is_left_off_the_planes(ramps, tmp_path):
    slit = with_cards(fits.PrimaryHDU(ramps), CTYPE1="WAVE", CTYPE2="RA---TAN", CTYPE3="DEC--TAN")
    assert upramp.run(slit, tmp_path / "out.fits", **MODEL).header["CTYPE1"] == "WAVE"
    assert "CTYPE2" not in fits.getheader(tmp_path / "out.fits", "SLOPE")


@pytest.mark.parametrize("estimator", ["sums", "kalman"])
def test_a_card_with_one_of_our_names_is_kept(estimator, ramps, tmp_path):
    theirs = {"ARM": "blue", "ENGINE": "a long name, " * 9 + "really", "LOSTWIN": True, "THRESH": 1 / 3}
    theirs |= {"MEMORY": "AXIS.1: 2", "SKIP": None}
    hdu = with_cards(fits.PrimaryHDU(ramps), **theirs)
    hdu.header.comments["ARM"] = "of the spectrograph"
    hdu.header.comments["THRESH"] = "a comment that fills all the room on its card"
    hdu.header["HIERARCH INPUT SKIP"] = 9
    upramp.pack(upramp.run(hdu, estimator=estimator, **MODEL), tmp_path / "packets")
    upramp.unpack(tmp_path / "packets", tmp_path / "out.fits")
    header = fits.getheader(tmp_path / "out.fits")
    for key in ("ARM", "ENGINE", "LOSTWIN", "THRESH"):
        assert header[f"INPUT {key}"] == theirs[key]
    assert (header["INPUT SKIP"], header["INPUT INPUT SKIP"]) == (9, None)
    assert header.comments["INPUT ARM"] == "of the spectrograph"
    assert "AXIS.1: 2" in header.cards["INPUT MEMORY"].image

    plain = upramp.run(ramps, estimator=estimator, **MODEL).header
    assert [header.get(key) for key in theirs] == [plain.get(key) for key in theirs]
    assert upramp.check(tmp_path / "out.fits").mismatches == 0
