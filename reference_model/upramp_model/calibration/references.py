"""What a detector's reference pixels say of each sample, using only those that came before it."""

import numpy as np
from numpy.typing import NDArray

from ..formats import Integers, Mask, clip
from .formats import (
    FINE_BITS,
    FIRST_VOTES,
    LEVEL,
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
from .words import Role, field

_SHARES = np.array(SHARES)


def locker(residuals: list[int], centre: int, limit: int) -> tuple[list[int], list[bool]]:
    """A robust lane's centre after each of its references, and whether that one moved it."""
    centres, moved, votes, most = [], [False] * len(residuals), FIRST_VOTES, VOTES.max
    for n, residual in enumerate(residuals):
        if -limit <= residual - centre <= limit:
            votes += votes < most
        elif votes:
            votes -= 1
        else:
            centre, moved[n] = residual, True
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
        words, outputs = calibration.words[detector], calibration.outputs
        special = np.flatnonzero(field(words, "ceiling") == 0)
        traits = decoder(words[special], calibration.corrections)
        for_output, for_row = (traits.role & role.value != 0 for role in (Role.FOR_OUTPUT, Role.FOR_ROW))
        self._pixels, self._centres = words.size, np.zeros(outputs, np.int64)

        # A table has a row for each output, and a column for each number of its references that has passed.
        lanes = [np.flatnonzero(for_output & (special % outputs == output)) for output in range(outputs)]
        self._counts = np.array([lane.size for lane in lanes])
        columns = np.arange(self._counts.max() + 1)
        self._offered = (columns > 0) & (columns <= self._counts[:, None])
        self._places, self._biases = np.zeros((2, *self._offered.shape), np.int64)
        self._places[self._offered] = special[np.concatenate(lanes)]
        self._biases[self._offered] = traits.full_bias[np.concatenate(lanes)]

        # In a turn, each output gives one sample. A stretch of turns ends before the next with a reference.
        starts = np.union1d(0, special[for_output] // outputs)
        self._stretch = np.arange(starts.size).repeat(np.diff(starts, append=-(-words.size // outputs)))
        passed = [(special[lane] // outputs).searchsorted(starts, "right") for lane in lanes]
        self._cells = np.transpose(passed) + np.arange(outputs) * columns.size
        """Each output's place in the flattened tables, in each stretch."""

        self._rows, self._row_biases = special[for_row], traits.full_bias[for_row]
        self._row_cells = self._cells[self._stretch[self._rows // outputs], self._rows % outputs]
        self._drift_edges = np.concatenate([[0], self._rows + 1, [words.size]])
        """The first sample that gets each drift, and the end of the read."""

    def measure(self, q: Integers, struck: Mask | None = None) -> NDArray[np.int16]:
        """Follows a read, and gives the levels of all its samples."""
        self.follow(q, struck)
        return self.levels(slice(0, self._pixels)).astype(np.int16)

    def follow(self, q: Integers, struck: Mask | None = None) -> None:
        """`q` is a whole read, already inverted if the polarity asks for it. `struck` pixels are left out."""
        centres, means, lost = self._means(q, struck)
        offsets = (centres << FINE_BITS) + means
        trusted = ROBUSTLY_TRUSTED if self._calibration.robust else -TRUSTED.min
        lost |= (centres < -trusted) | (centres >= trusted)
        # So far down that no drift lifts it above LOST.
        self._offsets = np.where(lost, 2 * LOST << FINE_BITS, offsets).astype(np.int32).take(self._cells)
        self._drifts_and_half = self._drifts(q, centres, means, struck) + (1 << FINE_BITS - 1)
        self._centres = offsets[:, -1] >> FINE_BITS

    def levels(self, run: slice) -> Integers:
        """Of a run of samples in the read that was last followed: the offset plus the drift, rounded."""
        outputs = self._calibration.outputs
        first_turn, lead = divmod(run.start, outputs)
        turns = self._offsets.take(self._stretch[first_turn : -(-run.stop // outputs)], axis=0)
        levels = turns.ravel()[lead : lead + run.stop - run.start]
        edges = clip(self._drift_edges, run.start, run.stop)
        levels += self._drifts_and_half.repeat(edges[1:] - edges[:-1])
        levels >>= FINE_BITS
        return LEVEL.clip(levels)

    def _means(self, q: Integers, struck: Mask | None) -> tuple[Integers, Integers, Mask]:
        """Tables of the centre, the mean deviation, and whether every reference so far was left out."""
        limit, offered = self._calibration.reference_limit, self._offered
        columns = offered.shape[1]
        residuals, centres = q[self._places] - self._biases, self._centres[:, None].repeat(columns, axis=1)
        usable, moved = offered if struck is None else offered & ~struck[self._places], np.zeros_like(offered)
        far = np.count_nonzero(offered & (np.abs(residuals - centres) > limit), axis=1)
        for output in np.flatnonzero(self._calibration.robust & (far > FIRST_VOTES)):
            count = self._counts[output]
            own = np.s_[output, 1 : count + 1]
            centres[own], moved[own] = locker(residuals[own].tolist(), int(self._centres[output]), limit)
            centres[output, count:] = centres[output, count]
        before_move = np.maximum.accumulate(moved * (np.arange(columns) - 1), axis=1)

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
        calibration, cells = self._calibration, self._row_cells
        deviations = q[self._rows] - self._row_biases - centres.ravel()[cells]
        kept = np.abs(deviations) <= calibration.reference_limit
        if struck is not None:
            kept &= ~struck[self._rows]
        beyond = (deviations << FINE_BITS) - means.ravel()[cells]
        targets = (beyond * ROW_GAIN.encode(calibration.row_gain)) >> ROW_GAIN.fraction
        bits = calibration.row_memory.bit_length() - 1
        total = 0
        sums = [0] + [total := total + target - (total >> bits) for target in targets[kept].tolist()]
        return (np.array(sums, np.int32) >> bits)[np.concatenate([[0], kept.cumsum()])]
