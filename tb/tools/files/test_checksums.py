"""Every FITS file that upramp writes carries checksums, and its readers notice when they fail."""

import gzip
import io

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.tools.samples import make_result
from upramp.files.fits_file import write_hdus
from upramp.products.calibration.maps import Maps

pytestmark = pytest.mark.filterwarnings("error")


def write_all(folder):
    options = {"size": 40, "reads": 12, "dark": True}
    upramp.simulate(folder / "dark.fits", calibration=folder / "true.fits", **options)
    upramp.simulate(folder / "four.fits", size=5, reads=3, detectors=4, hit_rate=0)
    upramp.calibrate(folder / "dark.fits", folder / "measured.fits")
    upramp.darks(folder / "dark.fits", folder)
    result = upramp.run(
        folder / "dark.fits", folder / "result.fits", engine="model", calibration=folder / "true.fits"
    )
    result.write(folder / "result.fits.gz")
    upramp.pack(result, folder / "pass.bin")
    upramp.unpack(folder / "pass.bin", folder)
    return {path.name: path.read_bytes() for path in folder.glob("*.fits*")}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    return folder, write_all(folder)


def assert_astropy_verifies(data):
    with fits.open(io.BytesIO(data), checksum=True) as hdus:
        for hdu in hdus:
            assert (hdu.verify_checksum(), hdu.verify_datasum()) == (1, 1)
            assert hdu.header["CHECKSUM"].isalnum()


def test_astropy_verifies_every_file(written):
    assert len(written[1]) == 8
    for name, data in written[1].items():
        assert_astropy_verifies(gzip.decompress(data) if name.endswith(".gz") else data)


def test_the_same_job_writes_the_same_bytes(written):
    assert write_all(written[0]) == written[1]


def test_any_sum_is_spelt_as_astropy_spells_it(rng, tmp_path):
    words = [0, -1, 1, *rng.integers(-(2**31), 2**31, 60)]
    write_hdus([fits.PrimaryHDU(), *(fits.ImageHDU(np.int32([[word]])) for word in words)], tmp_path / "a")
    assert_astropy_verifies((tmp_path / "a").read_bytes())


@pytest.mark.parametrize(
    ("name", "read"),
    [("measured.fits", Maps.read), ("true.fits", Maps.read), ("result.fits", upramp.Result.read)],
)
def test_one_flipped_bit_in_any_plane(name, read, written, rng, tmp_path, caplog):
    read(written[0] / name)
    assert not caplog.messages
    with fits.open(written[0] / name) as hdus:
        planes = {hdu.name: hdu.fileinfo()["datLoc"] + rng.integers(hdu.size) for hdu in hdus[1:]}
    for plane, at in planes.items():
        data = bytearray(written[1][name])
        data[at] ^= 1 << rng.integers(8)
        (tmp_path / "a").write_bytes(data)
        read(tmp_path / "a")
        assert f"({plane}) fails its checksum" in caplog.messages[-1]


def test_an_edited_calibration_opens_and_the_advice_works(written, tmp_path, caplog):
    with fits.open(written[0] / "measured.fits") as hdus:
        hdus["BAD"].data[3, 4] = 99
        hdus.writeto(tmp_path / "stale.fits")
    assert Maps.read(tmp_path / "stale.fits").planes["BAD"][3, 4] == 99
    assert "checksum=True" in caplog.text
    caplog.clear()
    with fits.open(tmp_path / "stale.fits") as hdus:
        hdus.writeto(tmp_path / "renewed.fits", checksum=True)
    Maps.read(tmp_path / "renewed.fits")
    assert not caplog.messages


def test_stale_cards_in_a_result_s_header_are_renewed(rng, tmp_path):
    result = make_result(rng)
    result.header.update(CHECKSUM="stale", DATASUM="7")
    result.write(tmp_path / "a")
    assert_astropy_verifies((tmp_path / "a").read_bytes())
