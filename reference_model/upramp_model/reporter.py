"""The last stage, which makes a pixel's result."""

import numpy as np

from .calibration.words import Role
from .formats import LEAST_FITTED_READS, Flag
from .results import seal_results
from .stage import Read, Record, Stage


class Reporter(Stage):
    """A pixel with too few reads gets a zero slope and SUR_ERROR, and one that is lost has no reads.

    A bad pixel was stopped as if it had left the range, but it has not overflowed.
    """

    def take(self, read: Read, record: Record) -> None:
        if not read.last:
            return
        (slope, nreads, flags), lost = record.state.solve(), read.lost[record.run]
        kind = record.fields.get("kind", 0)
        bad, reference = (kind & role.value != 0 for role in (Role.BAD, Role.REFERENCE))
        nreads = np.where(lost, 0, nreads)
        unusable = nreads < LEAST_FITTED_READS
        added = {Flag.SUR_ERROR: unusable, Flag.UPSET: lost, Flag.NONFUNC: bad, Flag.REFERENCE: reference}

        results = self.outputs.results[self.detector, record.run]
        results["slope"], results["nreads"] = np.where(unusable, 0, slope), nreads
        results["flags"] = np.where(lost | bad, 0, flags) | sum(flag.value * on for flag, on in added.items())
        if self.settings.check_bits:
            seal_results(results)
