"""Reading and writing the FITS files that are upramp's own."""

import gzip
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import DTypeLike, NDArray

from upramp_model import UprampError

from .cards import quiet
from .checksums import fill_checksums, reserve_checksums
from .contents import FITS_MAGIC
from .fits_images import fits_image
from .hdus import Hdu, read_hdus
from .output import PathLike, whole_file
from .plain_file import File


def own_hdus(file: File, kind: str, command: str, keyword: str, newest: int) -> list[Hdu]:
    """Of a `kind` of file that `command` writes, with its format's version in `keyword`."""
    hdus = read_hdus(file) if file.magic == FITS_MAGIC else []
    if not hdus or keyword not in hdus[0].header:
        raise UprampError(
            f"{file.name} is not a {kind} file, as it has no {keyword}; `upramp {command}` makes one"
        )
    if (version := hdus[0].count(keyword, least=1)) > newest:
        raise UprampError(
            f"{file.name} has {kind} format {version}; upgrade upramp to one that reads version {version}"
        )
    return hdus


def read_image(hdu: Hdu, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """The whole image, as `dtype` if one is given, which must hold its values."""
    image = fits_image(hdu)
    if image is None:
        raise hdu.damaged(f"{hdu.name} is not an image of two or more axes")
    if dtype is not None and not np.can_cast(image.dtype, dtype):
        raise hdu.damaged(f"{hdu.name} is not an image of {np.dtype(dtype)}")
    planes = [image.plane(index) for index in range(math.prod(image.shape[:-2]))]
    return np.array(planes, dtype).reshape(image.shape)


def write_hdus(hdus: Sequence[Any], path: PathLike, *, force: bool = False) -> None:
    """Each gets checksums. A failure leaves `path` as it was."""
    # astropy would pick a format from the name, and loses the reason when a write fails.
    contents = io.BytesIO()
    with quiet():
        fits.HDUList([reserve_checksums(hdu) for hdu in hdus]).writeto(contents, output_verify="silentfix")
    with whole_file(path, force=force) as scratch:
        scratch.write_bytes(contents.getbuffer())
        fill_checksums(scratch)
        if Path(path).suffix == ".gz":
            scratch.write_bytes(gzip.compress(scratch.read_bytes(), 1, mtime=0))
