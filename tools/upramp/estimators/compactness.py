"""Notices of settings that a compact build's narrow formats cannot hold well."""

import logging

from upramp_model import Design
from upramp_model.kalman.error import rounding_cost
from upramp_model.kalman.formats import COMPACT
from upramp_model.kalman.tables import ENTRY

log = logging.getLogger(__name__)

_TOLERATED_COST = 1.05


def warn_of_rounding(design: Design, reads: int) -> None:
    """`reads` are those that are fitted. A dark pixel has the least noise, and so loses most."""
    if (cost := rounding_cost(design, reads)) > _TOLERATED_COST:
        log.warning(
            f"with {design.read_variance**0.5:.3g} steps of read noise and {reads} reads, the compact "
            f"state's rounding adds about {cost - 1:.0%} to the variance of a dark pixel, and "
            f"{rounding_cost(design, reads, flux=1) - 1:.1%} at 1 e-/s; "
            "leave --compact out, or take fewer reads"
        )
    if (
        design.values(reads)[..., list(ENTRY).index("photon_limit")].max()
        > COMPACT.entry["photon_limit"].largest
    ):
        log.warning(
            f"at {design.gain:.3g} e- a step, a compact build cannot hold the test's allowance for photon "
            "noise, so bright pixels may be flagged with no hit; leave --compact out"
        )
