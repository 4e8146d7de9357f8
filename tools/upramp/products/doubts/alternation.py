"""The check for odd and even columns or rows that drift apart, and were not corrected."""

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
    fit, shape, has_border = seen.fit, seen.turned.flags.shape, any(seen.border)
    error = fit.error(0) if has_border else seen.error
    rows, columns = seen.reference_lines if has_border else map(some, shape)
    # Each output has its own difference.
    count = fit.readout.outputs if fit.calibrated else max(shape[1] // _USUAL_STRIP, 1)
    strips = np.array_split(seen.slopes(rows), count, axis=1)
    for name, parts in (fit.columns, strips), (fit.rows, [seen.slopes(slice(None), columns).T]):
        if gap := max(_gap(part, error) for part in parts):
            remedy = (
                f"take the median slope of the reference pixels in the odd and in the even {name} of each "
                "output off the others there"
            )
            if (
                parts is strips
                and has_border
                and not fit.odd_even
                and fit.readout.can_part_columns(seen.flags.shape)
            ):
                remedy = "put ODDEVEN = T in the calibration, which gives each its own offset"
            return (
                f"the slopes of the {'reference ' * has_border}pixels in odd and even {name} differ by "
                f"{fit.show(gap)}, a drift that was not corrected; {remedy}"
            )
    return None
