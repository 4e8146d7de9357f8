"""Checks of the reference pixels. They see no light, so once corrected, all should have a slope of 0."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from upramp_model import Flag
from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.formats import SLOPE, Floats, Integers, Mask

from .evidence import LEAST_PIXELS, SIGMAS, Evidence, Fit, middle, spread

_EDGE = 0.05
"""Of the light. A smooth scene changes less from one pixel to the next."""
_LEAST_STRIP = 8
_BANDS = 4
_MOST_RANKS = 16
"""Groups of rows. A wrong row step may spoil as few as one row in eight."""
_MOST_JUMPS = 64
"""Rows that are looked at."""


class _Border(NamedTuple):
    """Slopes of shape (depth, length), with the outermost line first. The sides leave out the corners."""

    first: Floats
    last: Floats
    left: Floats
    right: Floats

    @classmethod
    def of(cls, seen: Evidence, beyond: int = 0, *, flagged: bool = False) -> "_Border":
        """With so many lines `beyond` each side that has a border. `flagged` is as in `Evidence.slopes`."""
        slopes = partial(seen.slopes, flagged=flagged)
        rows, _ = seen.border.inside(seen.turned.flags.shape)
        left, right, first, last = (depth and depth + beyond for depth in seen.border)
        return cls(
            slopes(slice(first)),
            slopes(slice(-1, -1 - last, -1)),
            slopes(rows, slice(left)).T,
            slopes(rows, slice(-1, -1 - right, -1)).T,
        )


def _climb(levels: Floats) -> tuple[float, bool]:
    """The rate at which the levels rise, and whether they do so in every output, too steadily for a drift."""
    series, steps = levels.mean(axis=1), len(levels) - 1
    rate, slowest = (series[-1] - series[0]) / steps, (levels[-1] - levels[0]).min() / steps
    if steps < 3:
        return rate, False
    # A random walk ends sqrt(6) times as far from its start as it strays from the line between its ends.
    strays = np.sqrt(np.mean((series - np.linspace(series[0], series[-1], len(series))) ** 2))
    # Few steps may lie on a line by chance.
    error = np.sqrt(6) * strays / steps * (1 + 6 / steps)
    return rate, rate > SIGMAS * error and slowest > rate / 2


def _photon_rate(seen: Evidence) -> float:
    """The light that would scatter the references' slopes as they do, or 0 if read noise explains that."""
    fit, lines = seen.fit, _Border.of(seen)
    ends = [rows for rows in lines[:2] if len(rows)]
    # Pixels two apart share their output's drift, and that of odd or even columns.
    pairs = np.concatenate([(rows[:, 2:] - rows[:, :-2]).ravel() for rows in ends or lines[2:]])
    pairs = pairs[np.isfinite(pairs)]
    if pairs.size < LEAST_PIXELS:
        return 0
    scatter = spread(pairs) / np.sqrt(2)
    return fit.rate_with(scatter) if scatter > (1.4 + 1.5 * SIGMAS / pairs.size**0.5) * fit.error(0) else 0


def lit_border(seen: Evidence) -> str | None:
    """The references climb, or scatter as photons make them, and the sky does not begin where they end."""
    if not any(seen.border):
        return None
    # The noise of a bright light, once the light itself is taken off, passes for hits.
    fit, sides = seen.fit, [side for side in _Border.of(seen, 1, flagged=True) if len(side)]
    edge, edge_error = middle(np.concatenate([side[-1] - side[-2] for side in sides]))
    if np.isinf(edge_error):
        return None
    photons = _photon_rate(seen)
    rate, steady = _climb(seen.ramps.levels) if seen.ramps else (photons, False)
    if not (steady or rate > photons / 4 > 0) or rate < 2 * fit.error(0):
        return None
    across, _ = middle(np.concatenate([side[-1] - side[0] for side in sides]))
    if edge > _EDGE * rate + SIGMAS * edge_error or max(edge, across) > rate / 2:
        return None
    return (
        f"the reference pixels climb by about {fit.show(rate)}, as the pixels beside them do, and that "
        "was taken off every slope; if they see light, as in a subarray, calibrate with --border 0"
    )


def lost_references(seen: Evidence) -> str | None:
    """Most references overflow, which pixels that collect no charge should never do."""
    if not seen.fit.uses_references:
        return None
    flags = seen.flags[seen.flags & (Flag.REFERENCE | Flag.NONFUNC).value == Flag.REFERENCE.value]
    if (count := np.count_nonzero(flags & Flag.OVERFLOW.value)) <= flags.size / 2:
        return None
    return (
        f"{count / flags.size:.0%} of the reference pixels have OVERFLOW, so any slope may be wrong; if they "
        "see light, as in a subarray, calibrate with --border 0, and if not, check BIAS and the ceiling"
    )


def _partings(border: _Border, fit: Fit) -> Iterator[tuple[list[Floats], float, str]]:
    """Ways to group the references, each with the ERRs by which groups may differ, and what more means."""
    ends, sides = np.vstack(border[:2]), np.vstack(border[2:])
    strips = int(np.clip(ends.shape[1] // _LEAST_STRIP, 1, MOST_OUTPUTS))
    first_sides = sides[:, : -(-LEAST_PIXELS // max(len(sides), 1))]
    yield (
        [
            np.concatenate([side[depth] for side in border if depth < len(side)])
            for depth in range(max(map(len, border)))
        ],
        2,
        "from the outer ones to the inner, which seem to see light; calibrate with a smaller --border",
    )
    yield (
        np.array_split(ends, strips, axis=1),
        2,
        f"from one strip of {fit.columns} to another, so the outputs' drifts are still in the slopes; "
        "check OUTPUTS in the calibration",
    )
    # The drift's filter lags, and takes off only a share, so more is left from row to row.
    yield (
        [border.first, first_sides, *np.array_split(sides, _BANDS, axis=1), border.last],
        3,
        f"from some {fit.rows} to others, so a drift or light is still in the slopes; check that all four "
        "sides have reference pixels that are not in BAD, check FASTAXIS and ROWSTEP, or try --row-gain 1",
    )
    if len(sides) > 1:
        # Half of each row's references rank the rows, and the others judge, so noise alone parts no groups.
        ranks = np.ma.masked_invalid(sides[::2]).mean(axis=0).filled(0).argsort()
        judges = sides[1::2, ranks]
        yield (
            np.array_split(judges, int(np.clip(judges.size // (2 * LEAST_PIXELS), 1, _MOST_RANKS)), axis=1),
            3,
            f"among {fit.rows} that lie close together, so a drift is still in the slopes; "
            "check ROWSTEP and FASTAXIS in the calibration",
        )
    yield (
        [border.left, border.right],
        2,
        "from one side to the other; check OUTPUTS in the calibration, and that neither side sees light",
    )


def unequal_references(seen: Evidence) -> str | None:
    """Groups of references differ in slope. The grouping in which they differ most names the cause."""
    if not any(seen.border):
        return None
    found = []
    for groups, margin, cause in _partings(_Border.of(seen), seen.fit):
        centres, errors = np.array([middle(group) for group in groups]).T
        if (known := np.isfinite(errors)).any():
            centres, errors = centres[known], errors[known]
            high, low = centres.argmax(), centres.argmin()
            allowed = margin * seen.error + SIGMAS * np.hypot(errors[high], errors[low])
            found.append((np.ptp(centres) / allowed, np.ptp(centres), cause))
    excess, gap, cause = max(found, default=(0, 0, ""))
    return f"the reference pixels' slopes differ by {seen.fit.show(gap)} {cause}" if excess > 1 else None


def _active_rows(seen: Evidence) -> Integers:
    """Those of the turned frame, as they are read."""
    rows = seen.fit.readout.row_order(len(seen.turned.flags))
    return rows[~np.isin(rows, seen.reference_lines[0])]


def _jumps(seen: Evidence) -> list[tuple[float, int, Integers]]:
    """How far the slopes change across each row where side references jumped, the row, and their columns."""
    columns = seen.reference_lines[1]
    if not (columns.size and seen.fit.in_rows):
        return []
    inside, order = _active_rows(seen), seen.fit.readout.row_order(len(seen.turned.flags))
    slope_raw, flags, nreads = (plane[np.ix_(inside, columns)] for plane in seen.turned)
    slopes = slope_raw.astype(float) * SLOPE.lsb
    odd = abs(slopes - np.median(slopes)) > SIGMAS * max(spread(slopes), seen.error)
    odd &= nreads == seen.fit.reads
    # Most of a row's references do not jump together.
    odd &= odd.mean(axis=1, keepdims=True) < 0.5
    odd = (odd | (flags & Flag.TRANSIENT.value != 0)) & (flags & Flag.NONFUNC.value == 0)
    spoilt = []
    for place in np.flatnonzero(odd.any(axis=1))[:_MOST_JUMPS]:
        turn = int(np.flatnonzero(order == inside[place])[0])
        around = order[[max(turn - 1, 0), min(turn + 1, order.size - 1)]]
        before, after = seen.slopes(around)
        change, error = middle(after - before)
        # An edge in the scene moves the row too, but not its references.
        above, below = (
            seen.slopes(rows[:, None], columns)
            for rows in (order[max(turn - 2, 0) : turn], order[turn + 1 : turn + 3])
        )
        if np.isnan(above).all() or np.isnan(below).all():
            continue
        own = np.nanmedian(below) - np.nanmedian(above)
        if not np.isin(around, inside).all():
            # One of the two rows has no sky.
            change, error = own, seen.fit.error(0) / np.sqrt(columns.size)
        if abs(change) > max(SIGMAS * error, seen.error) and 0.4 < own / change < 2.5:
            spoilt.append((abs(change), inside[place], columns[odd[place]]))
    return spoilt


def rows_after_jumps(seen: Evidence) -> Mask:
    """Rows of the turned frame that a jump still moves by over half an ERR, as it fades from the filter."""
    rows = np.zeros(len(seen.turned.flags), bool)
    order = seen.fit.readout.row_order(rows.size)
    for change, row, _ in _jumps(seen):
        memory = seen.fit.row_memory / seen.reference_lines[1].size
        rows[order[np.argmax(order == row) :][: 2 + int(memory * np.log(2 * change / seen.error))]] = True
    return rows


def jumped_references(seen: Evidence) -> str | None:
    """A side reference jumped by too little to be left out, and the slopes change across its row."""
    if not (spoilt := _jumps(seen)):
        return None
    change, row, culprits = max(spoilt, key=lambda each: each[0])
    fit, marked = seen.fit, np.zeros(seen.flags.shape, bool)
    fit.readout.turned(marked)[row, culprits] = True
    y, x = (", ".join(map(str, np.unique(along))) for along in np.nonzero(marked))
    others = f" (and in {len(spoilt) - 1} more {fit.rows})" * (len(spoilt) > 1)
    return (
        f"reference pixels jumped at y = {y}, x = {x}{others}, which moves the slopes of the next "
        f"{fit.rows} by about {fit.show(change)}; mark them in BAD, or lower --reference-limit"
    )
