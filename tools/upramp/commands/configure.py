from ..hardware.export.configuration import configure
from ._job import listing_command

command = listing_command(
    configure,
    "Write all that flight software loads into the core, as C and as files to uplink.",
    "upramp configure -o flight --instrument study/instrument.toml --reads 71 --size 2048",
)
