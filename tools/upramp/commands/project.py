from ..hardware.flows.project import project
from ._job import listing_command

command = listing_command(
    project,
    "Write a project that tests the core on a board, and scripts for Vivado and Libero.",
    "upramp project --board ml510 -o selftest",
)
