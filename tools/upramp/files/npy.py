"""NumPy's `.npy` files. Nothing is ever unpickled."""

from numpy.lib import format as npy_format

from upramp_model import UprampError

from .cards import quiet
from .images import Stored, StoredTransposed
from .plain_file import File


def npy_image(file: File) -> Stored:
    image = declared_image(file)
    file.require(image.end)
    return image


def declared_image(file: File) -> Stored:
    """What the header says, whether or not the samples follow."""
    try:
        with quiet(), file.path.open("rb") as stream:
            major, _ = npy_format.read_magic(stream)
            read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
            shape, transposed, dtype = read(stream)
            offset = stream.tell()
    except Exception as error:  # The header is Python source, and its parser has many ways to fail.
        raise UprampError(f"{file.name} has a cut or damaged .npy header") from error
    if dtype.kind not in "uif":
        raise UprampError(f"{file.name} holds values of type {dtype}, not real numbers")
    if any(length < 0 for length in shape):
        raise UprampError(f"{file.name} has a damaged .npy header: its shape is {shape}")
    if transposed and len(shape) == 2:
        shape = (1, *shape)
    return (StoredTransposed if transposed else Stored)(file, offset, tuple(map(int, shape)), dtype)
