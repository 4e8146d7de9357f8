"""What a detector's reference pixels say of each sample, using only those that came before it."""

import numpy as np
from numpy.typing import NDArray

from ..formats import Integers, Mask
from .formats import (
    FINE_BITS,
    FIRST_VOTES,
    LOST,
    MOST_AVERAGED,
    ROBUSTLY_TRUSTED,
    ROW_GAIN,
    SHARE,
    SHARES,
    TRUSTED,
    VOTES,
)
from .integer import decoder
from .settings import Calibration
from .words import Role

_SHARES = np.array(SHARES)


def locker(residuals: list[int], centre: int, limit: int) -> tuple[list[int], list[bool]]:
    """A robust lane's centre after each of its references, and whether that one moved it."""
    centres, moved, votes = [], [], FIRST_VOTES
    for residual in residuals:
        far = abs(residual - centre) > limit
        moved.append(far and not votes)
        if moved[-1]:
            centre = residual
        else:
            votes = votes - 1 if far else min(votes + 1, VOTES.max)
        centres.append(centre)
    return centres, moved


class References:
    """Fed one detector's reads in turn, it gives each sample's LEVEL.

    An output's offset is its centre, from the read before, plus the mean deviation of its references so far.
    If they are robust, the centre moves to where most of them are, and the mean starts again.
    The drift follows the row references through a leaky filter, from zero in each read.
    """

    def __init__(self, calibration: Calibration, detector: int) -> None:
        self._calibration = calibration
        traits = decoder(calibration.words[detector], calibration.corrections)
        for_output, for_row = (traits.role & role.value != 0 for role in (Role.FOR_OUTPUT, Role.FOR_ROW))
        outputs = calibration.outputs
        self._centres = np.zeros(outputs, np.int64)

        # A table has a row for each output, and a column for each number of its references that has passed.
        self._places = [
            output + outputs * np.flatnonzero(for_output[output::outputs]) for output in range(outputs)
        ]
        self._biases = [traits.full_bias[places] for places in self._places]
        self._columns = max(map(len, self._places)) + 1
        self._cell = np.empty(for_output.size, np.intp)
        for output in range(outputs):
            self._cell[output::outputs] = output * self._columns + np.cumsum(for_output[output::outputs])

        self._rows = np.flatnonzero(for_row)
        self._row_biases = traits.full_bias[self._rows]
        self._runs = np.diff(self._rows, prepend=-1, append=for_row.size - 1)

    def measure(self, q: Integers, struck: Mask | None = None) -> NDArray[np.int16]:
        """`q` is a whole read, already inverted if the polarity asks for it. `struck` pixels are left out."""
        centres, means, lost = self._means(q, struck)
        offsets = (centres << FINE_BITS) + means
        trusted = ROBUSTLY_TRUSTED if self._calibration.robust else -TRUSTED.min
        lost |= (centres < -trusted) | (centres >= trusted)
        # So far down that no drift lifts it above LOST.
        table = np.where(lost, 2 * LOST << FINE_BITS, offsets).astype(np.int32)
        levels = table.ravel().take(self._cell)
        # Rounded in place, since each step passes over a whole frame.
        levels += np.repeat(self._drifts(q, centres, means, struck) + (1 << FINE_BITS - 1), self._runs)
        levels >>= FINE_BITS
        self._centres = offsets[:, -1] >> FINE_BITS
        return np.maximum(levels, LOST, out=levels).astype(np.int16)

    def _means(self, q: Integers, struck: Mask | None) -> tuple[Integers, Integers, Mask]:
        """Tables of the centre, the mean deviation, and whether every reference so far was left out."""
        limit, shape = self._calibration.reference_limit, (len(self._places), self._columns)
        residuals, centres = np.zeros(shape, np.int64), self._centres[:, None].repeat(self._columns, axis=1)
        offered, usable, moved = np.zeros((3, *shape), bool)
        for output, (places, biases) in enumerate(zip(self._places, self._biases, strict=True)):
            own = np.s_[output, 1 : places.size + 1]
            residuals[own], offered[own] = q[places] - biases, True
            usable[own] = True if struck is None else ~struck[places]
            far = np.abs(residuals[own] - centres[own]) > limit
            if self._calibration.robust and np.count_nonzero(far) > FIRST_VOTES:
                centres[own], moved[own] = locker(residuals[own].tolist(), int(self._centres[output]), limit)
                centres[output, places.size :] = centres[output, places.size]
        before_move = np.maximum.accumulate(moved * (np.arange(self._columns) - 1), axis=1)

        def since_move(values: Integers | Mask) -> Integers:
            sums = values.cumsum(axis=1)
            return sums - np.take_along_axis(sums, before_move, axis=1)

        kept = usable & (np.abs(residuals - centres) <= limit)
        kept &= since_move(kept) <= MOST_AVERAGED
        totals, counts = since_move((residuals - centres) * kept), since_move(kept)
        means = (totals * _SHARES[counts]) >> (SHARE.fraction - FINE_BITS)
        return centres, means, (offered.cumsum(axis=1) > 0) & (counts == 0)

    def _drifts(self, q: Integers, centres: Integers, means: Integers, struck: Mask | None) -> Integers:
        """Before the first row reference, and after each."""
        calibration, cells = self._calibration, self._cell[self._rows]
        deviations = q[self._rows] - self._row_biases - centres.ravel()[cells]
        kept = np.abs(deviations) <= calibration.reference_limit
        if struck is not None:
            kept &= ~struck[self._rows]
        beyond = (deviations << FINE_BITS) - means.ravel()[cells]
        targets = (beyond * ROW_GAIN.encode(calibration.row_gain)) >> ROW_GAIN.fraction
        bits = calibration.row_memory.bit_length() - 1
        total, sums = 0, [0]
        for target in targets[kept].tolist():
            total += target - (total >> bits)
            sums.append(total)
        return (np.array(sums, np.int32) >> bits)[np.concatenate([[0], kept.cumsum()])]
