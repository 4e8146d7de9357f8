"""One cube written in each form that people have. A form returns what to open."""

import bz2
import gzip
import lzma

import numpy as np
from astropy.io import fits

from tb.tools.samples import set_card, with_cards, write_fits


def clean(folder, ramps):
    return write_fits(folder / "cube.fits", fits.PrimaryHDU(ramps))


def typed(dtype):
    return lambda folder, ramps: clean(folder, ramps.astype(dtype))


def scaled(scale, zero):
    def form(folder, ramps):
        stored = np.rint((ramps.astype(float) - zero) / scale).astype(np.int32)
        return write_fits(folder / "cube.fits", with_cards(fits.PrimaryHDU(stored), BSCALE=scale, BZERO=zero))

    return form


def after_tables(folder, ramps):
    ragged = fits.Column("a", "PJ()", array=[np.arange(3), np.arange(900)])
    text = fits.TableHDU.from_columns([fits.Column("b", "I4", array=[1, 2])])
    hdus = fits.BinTableHDU.from_columns([ragged]), text, fits.ImageHDU(ramps[0]), fits.ImageHDU(ramps)
    return write_fits(folder / "cube.fits", *hdus)


def among_other_cubes(folder, ramps):
    hdus = [fits.ImageHDU(ramps // part, name=name) for name, part in (("ERR", 2), ("sci", 1), ("DQ", 3))]
    return write_fits(folder / "cube.fits", *hdus)


def extensions(label, *, backward=False, hdu=fits.ImageHDU):
    def form(folder, ramps):
        hdus = [with_cards(hdu(frame), **label(k)) for k, frame in enumerate(ramps)]
        return write_fits(folder / "cube.fits", *hdus[:: -1 if backward else 1])

    return form


def first_read_in_primary(folder, ramps):
    return write_fits(folder / "cube.fits", fits.PrimaryHDU(ramps[0]), *map(fits.ImageHDU, ramps[1:]))


def file_a_read(folder, ramps):
    """In the order in which a shell gives them."""
    return sorted(
        write_fits(folder / f"read{k}.fits", fits.PrimaryHDU(frame)) for k, frame in enumerate(ramps)
    )


def folder_of_reads(folder, ramps):
    reads = folder / "reads"
    reads.mkdir()
    first = file_a_read(reads, ramps)[0]
    first.with_suffix(".fits.gz").write_bytes(gzip.compress(first.read_bytes()))
    first.unlink()
    (reads / "notes.txt").write_text("cloudy")
    (reads / "._read1.fits").write_text("left by a file manager")
    return reads


def zipped(module, inner=clean):
    def form(folder, ramps):
        path = inner(folder, ramps)
        path.write_bytes(module.compress(path.read_bytes()))
        return path

    return form


def tiled(method, tile=None):
    return lambda folder, ramps: write_fits(
        folder / "cube.fits", fits.CompImageHDU(ramps, compression_type=method, tile_shape=tile)
    )


def unpadded(folder, ramps):
    path = clean(folder, ramps)
    path.write_bytes(path.read_bytes()[: 2880 + ramps.nbytes])
    return path


def trailing_zeros(folder, ramps):
    path = clean(folder, ramps)
    path.write_bytes(path.read_bytes() + bytes(3000))
    return path


def violations(folder, ramps):
    cards = [
        "object  = 'lower case'",
        "DATE-OBS= 2020-01-01",
        "OBSERVER= 'Jos\xe9\t'",
        "BAD KEY!= 1",
        "NOVALUE  without an equals sign",
        "AIRMASS = 1.0.0",
        "SEEING  = 1.5e0",
        "OPEN    = 'never closed",
        "HUGE    = 1E999",
        "EXTEND  = 'AXIS.1: 2'",
        "\0" * 80,
    ]
    hdu = with_cards(fits.PrimaryHDU(ramps), **{f"SPARE{n}": 0 for n in range(len(cards))})
    path = write_fits(folder / "cube.fits", hdu)
    for n, card in enumerate(cards):
        set_card(path, f"SPARE{n}", card)
    return set_card(path, "SIMPLE", "SIMPLE  = T")


def npy(convert):
    def form(folder, ramps):
        np.save(folder / "cube.npy", convert(ramps))
        return folder / "cube.npy"

    return form


FORMS = {
    "clean": clean,
    **{name: typed(name) for name in ("int16", "int32", "uint32", "int64", "uint64", "float32", "float64")},
    "bzero": scaled(1, -70000),
    "bscale": scaled(0.1, 0.3),
    "after tables": after_tables,
    "among other cubes": among_other_cubes,
    "unnamed extensions": extensions(lambda k: {}),
    "numbered extensions": extensions(lambda k: {"EXTNAME": f"READ{k}"}),
    "forward by time": extensions(lambda k: {"EXTNAME": "SCI", "SAMPTIME": 1.5 * k}),
    "backward by time": extensions(
        lambda k: {"EXTNAME": "SCI", "EXTVER": 99 - k, "SAMPTIME": 1.5 * k}, backward=True
    ),
    "backward by number": extensions(lambda k: {"SAMPNUM": k}, backward=True),
    "backward by version": extensions(lambda k: {"EXTNAME": "SCI", "EXTVER": k + 1}, backward=True),
    "tiled extensions": extensions(lambda k: {}, hdu=fits.CompImageHDU),
    "first read in primary": first_read_in_primary,
    "file a read": file_a_read,
    "folder": folder_of_reads,
    "gzip": zipped(gzip),
    "bzip2": zipped(bz2),
    "xz": zipped(lzma),
    **{method: tiled(method) for method in ("RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1", "NOCOMPRESS")},
    "PLIO_1": lambda folder, ramps: tiled("PLIO_1")(folder, ramps.astype(np.int16)),
    "deep tiles": tiled("RICE_1", (5, 4, 4)),
    "unpadded": unpadded,
    "trailing zeros": trailing_zeros,
    "violations": violations,
    "npy": npy(np.asarray),
    "npy big-endian": npy(lambda ramps: ramps.astype(">f4")),
    "npy fortran": npy(np.asfortranarray),
    "npy gzip": zipped(gzip, npy(np.asarray)),
}
