"""The window's pixels that cannot be fitted again, because of what they may have heard."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import Flag
from upramp_model.formats import Mask

from ..products.reach import MUTE, Reach, speakers

_SPEECH = Flag.TRANSIENT | Flag.OVERFLOW


def beyond_refit(
    reach: Reach,
    corner: tuple[int, int],
    flags: NDArray[np.uint8],
    unknown: Mask,
    refit_flags: NDArray[np.uint8],
    lost_reads: Mask,
) -> Mask:
    """Flags say whether a pixel ever spoke, but not when. So those that heard one outside are left out.

    `flags` and `unknown` are of one whole frame, and `unknown` are the pixels whose flags were lost.
    The other masks are of the window. The refit joins its pixels across strips, whatever the core did.
    """
    if reach.transposed:
        planes = flags.T, unknown.T, refit_flags.T, lost_reads.T
        return beyond_refit(replace(reach, transposed=False), corner[::-1], *planes).T
    (x, y), (height, width) = corner, lost_reads.shape
    top = max(y - 1, 0)
    rows = slice(top, y + height + 1)
    flags, unknown = flags[rows], unknown[rows]
    window = np.s_[y - top : y - top + height, x : x + width]

    def placed(part: Mask) -> Mask:
        band = np.zeros(flags.shape, bool)
        band[window] = part
        return band

    inside, unknown = placed(np.ones_like(lost_reads)), unknown & (flags & MUTE.value == 0)
    spoke_again = placed(speakers(refit_flags, _SPEECH))
    unrepeatable = ~inside | placed(lost_reads) | (flags & Flag.UPSET.value != 0)
    untimed = unrepeatable & (speakers(flags, _SPEECH) | unknown | spoke_again)
    left_out = inside & reach.hearing(untimed)
    if reach.strips > 1:
        edges = np.arange(1, reach.strips) * (flags.shape[1] // reach.strips)
        left_out[:, edges] |= spoke_again[:, edges - 1]
        left_out[:, edges - 1] |= spoke_again[:, edges]

    # A pixel that was left out is still full when its samples say so, but its hits may come at other times.
    hit = speakers(flags, Flag.TRANSIENT) | unknown | placed(speakers(refit_flags, Flag.TRANSIENT))
    while (more := inside & reach.hearing(left_out & hit) & ~left_out).any():
        left_out |= more
    return left_out[window]
