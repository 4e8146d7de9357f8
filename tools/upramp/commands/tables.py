from ..hardware.export.tables import tables
from ._job import listing_command

command = listing_command(
    tables,
    "Write the kalman estimator's tables for flight software.",
    "upramp tables -o tables --frame-time 10 --gain 2 --read-noise 18",
)
