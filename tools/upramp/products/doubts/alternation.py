"""The check for odd and even columns or rows that drift apart, which the front end does not correct."""

import numpy as np

from upramp_model.formats import Floats

from .evidence import SIGMAS, Evidence, middle, some

_MARGIN = 1.5
"""ERRs between odd and even pixels that do little harm."""
_USUAL_STRIP = 64


def _gap(lines: Floats, error: float) -> float:
    """Between the odd and the even places of `lines`, or 0 if it is not both real and harmful."""
    bumps = lines[:, 1:-1] - (lines[:, :-2] + lines[:, 2:]) / 2
    odd, odd_error = middle(bumps[:, 0::2])
    if not abs(odd) > _MARGIN * error:
        return 0
    # A curved scene bends odd and even places the same way.
    even, even_error = middle(bumps[:, 1::2])
    real = odd * even < 0 and min(abs(odd), abs(even)) > SIGMAS * max(odd_error, even_error)
    return abs(odd - even) / 2 if real else 0


def odd_and_even(seen: Evidence) -> str | None:
    """Judged by the reference pixels if there are any, as no scene can mislead them."""
    (height, width), border = seen.flags.shape, seen.border
    error = seen.fit.error(0) if border else seen.error
    rows, columns = (np.r_[:border, n - border : n] if border else some(n) for n in (height, width))
    # Each output has its own difference.
    strips = np.array_split(seen.slopes(rows), seen.fit.outputs or max(width // _USUAL_STRIP, 1), axis=1)
    for name, parts in ("columns", strips), ("rows", [seen.slopes(slice(None), columns).T]):
        if gap := max(_gap(part, error) for part in parts):
            pixels = "reference pixels" if border else "pixels"
            return (
                f"the slopes of the {pixels} in odd and even {name} differ by {seen.fit.show(gap)}, a drift "
                f"that the core does not correct; take the median slope of the reference pixels in the odd "
                f"and in the even {name} of each output off the others there"
            )
    return None
