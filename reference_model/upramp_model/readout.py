"""Where each sample of a detector's stream lies in its frames, and which samples are references."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .calibration.formats import MOST_AVERAGED, MOST_OUTPUTS
from .calibration.words import Role
from .checks import check_choice, check_whole
from .errors import SettingError
from .formats import Integers, Mask
from .neighbours.grid import MOST_COLUMNS, Grid
from .parameters import PIXEL_COUNT

Shape = tuple[int, ...]
"""Of a frame as it is stored: (y, x)."""

AXES = (1, -1, 2, -2)


class Border(NamedTuple):
    """Lines of reference pixels on each side. The left is at x = 0, and the bottom at y = 0."""

    left: int = 0
    right: int = 0
    bottom: int = 0
    top: int = 0

    @classmethod
    def all_round(cls, width: int) -> "Border":
        return cls(width, width, width, width)

    def inside(self, shape: Shape) -> tuple[slice, slice]:
        return slice(self.bottom, shape[0] - self.top), slice(self.left, shape[1] - self.right)


@dataclass(frozen=True, kw_only=True, eq=False)
class Readout:
    """Each output reads an equal strip of the frame, row by row, and the outputs take turns.

    A row is a line along the fast axis, whichever axis of the stored frame that is.
    """

    outputs: int = 1
    border: Border = field(default_factory=Border)
    fast_axis: int = 1
    """1 if the first output scans towards higher x, and 2 if towards higher y. Negative for lower."""
    slow_axis: int | None = None
    """The same, from row to row. By default, rows count up along the other axis."""
    alternate: bool = True
    """Each output scans the opposite way to the one before it."""
    row_step: int = 1
    """Rows are read as 0, N, 2 N, ..., 1, N + 1, ..."""
    places: Integers | None = None
    """For any other order: each pixel's place in the stream. Place `p` is of output `p % outputs`."""
    references: Mask | None = None
    """Reference pixels beside those of the border."""

    def __post_init__(self) -> None:
        check_whole("the number of outputs (OUTPUTS)", self.outputs, 1, MOST_OUTPUTS)
        for side, width in self.border._asdict().items():
            name = "border (BORDER)" if len(set(self.border)) == 1 else f"{side} border"
            check_whole(f"the {name}", width, 0, PIXEL_COUNT.max)
        check_choice("the fast axis (FASTAXIS)", self.fast_axis, AXES)
        across = 3 - abs(self.fast_axis)
        if self.slow_axis is None:
            object.__setattr__(self, "slow_axis", across)
        what = f"with a fast axis of {self.fast_axis}, the slow axis (SLOWAXIS)"
        check_choice(what, self.slow_axis, (across, -across))
        check_choice("alternate (ALTERNAT)", self.alternate, (False, True))
        check_whole("the row step (ROWSTEP)", self.row_step, 1, PIXEL_COUNT.max)
        if (places := self.places) is not None:
            if not np.array_equal(np.sort(places, axis=None), np.arange(places.size)):
                raise SettingError(f"PLACE must hold each whole number from 0 to {places.size - 1} once")
            object.__setattr__(self, "places", places.astype(np.int32))

    def check(self, shape: Shape) -> None:
        """Refuse frames that cannot be read so."""
        for name, plane in ("PLACE", self.places), ("REFERENCE", self.references):
            if plane is not None and plane.shape != shape:
                raise SettingError(f"{name} has shape {plane.shape}, but the frames need {shape}")
        rows, columns = self.turned_shape(shape)
        along, across = ("rows", "columns") if self.transposed else ("columns", "rows")
        length, unit = (columns, along) if self.places is None else (rows * columns, "pixels")
        if length % self.outputs:
            raise SettingError(
                f"{self.outputs} outputs cannot read {length} {unit} in strips of equal width "
                f"(OUTPUTS = {self.outputs})"
            )
        if self.row_step > rows:
            raise SettingError(f"a row step (ROWSTEP) of {self.row_step} is more than the {rows} {across}")
        left, right, bottom, top = self.border
        if left + right >= shape[1] or bottom + top >= shape[0]:
            widths = left if len(set(self.border)) == 1 else ", ".join(map(str, self.border))
            raise SettingError(f"the border leaves nothing of frames of {shape} (BORDER = {widths})")
        if self.references is not None and not self.active(shape).any():
            raise SettingError("REFERENCE leaves no pixel that sees light")

    @property
    def transposed(self) -> bool:
        return abs(self.fast_axis) == 2

    @property
    def has_references(self) -> bool:
        return any(self.border) or (self.references is not None and bool(self.references.any()))

    @property
    def _directions(self) -> tuple[int, int]:
        """From row to row, and along a row."""
        return int(np.sign(self.slow_axis or 1)), int(np.sign(self.fast_axis))

    def turned(self, planes: NDArray[Any]) -> NDArray[Any]:
        """A view that begins with the first sample, and has the fast axis last."""
        slow, fast = self._directions
        return (planes.swapaxes(-1, -2) if self.transposed else planes)[..., ::slow, ::fast]

    def turned_shape(self, shape: Shape) -> Shape:
        return shape[::-1] if self.transposed else shape

    @property
    def turned_border(self) -> Border:
        """That of a `turned` frame, whose bottom is read first."""
        (slow, fast), x, y = self._directions, self.border[:2], self.border[2:]
        along, across = (y, x) if self.transposed else (x, y)
        return Border(*along[::fast], *across[::slow])

    def row_order(self, rows: int) -> Integers:
        """The rows of a `turned` frame, as they are read."""
        return np.argsort(np.arange(rows) % self.row_step, kind="stable")

    def order(self, shape: Shape) -> Integers:
        """For each place in the stream, the pixel's index in the flattened frame."""
        self.check(shape)
        if self.places is not None:
            return np.argsort(self.places, axis=None)
        y, x = (self.turned(np.broadcast_to(along, shape)) for along in np.indices(shape, sparse=True))
        starts, first_row = y[:, 0] * shape[1] + x[:, 0], y[0] * shape[1] + x[0]
        strips = (first_row - first_row[0]).reshape(self.outputs, -1)
        if self.alternate:
            strips[1::2] = strips[1::2, ::-1]
        return np.add.outer(starts[self.row_order(len(starts))], strips.T.ravel()).ravel()

    def active(self, shape: Shape) -> Mask:
        """The pixels that see light."""
        active = np.zeros(shape, bool)
        active[self.border.inside(shape)] = True
        return active if self.references is None else active & ~self.references

    def can_part_columns(self, shape: Shape) -> bool:
        """Whether every second sample of an output is of an odd column, in every row."""
        run = self.turned_shape(shape)[1] if self.places is None else self.places.size
        return self.has_references and run % (2 * self.outputs) == 0

    def uses(self, shape: Shape, lanes: int) -> tuple[list[Integers], Integers]:
        """The pixels that can give each lane's offset, and those that give the drift, as they are read.

        A lane is every `lanes`-th sample of the stream, and has one offset.
        """
        order, (rows, columns) = self.order(shape), self.turned_shape(shape)
        lit = self.active(shape).take(order)
        dark, lead = np.flatnonzero(~lit), int(lit.argmax())
        if self.places is None:
            lead -= lead % columns
        early, late = dark[dark < lead], dark[dark >= lead]
        if self.places is None:
            # A late reference row tells of the drift only while it is read, which helps no active pixel.
            whole = lit.reshape(rows, columns).max(axis=1) == 0
            sides = np.ones(shape, bool)
            self.turned(sides)[:, self.turned_border.inside((rows, columns))[1]] = False
            late = late[~whole[late // columns] | sides.flat[order[late]]]
        first = [early[early % lanes == n] for n in range(lanes)]
        # With no rows of references at the start, the first of the others serve, if every lane has some.
        if min(map(len, first)) < (1 if self.places is None else MOST_AVERAGED):
            timely = dark[dark < lit.size - lit[::-1].argmax()]
            others = [timely[timely % lanes == n][:MOST_AVERAGED] for n in range(lanes)]
            first = others if all(map(len, others)) else first
        return [order[own] for own in first], order[late]

    def lane_of(self, shape: Shape, lanes: int) -> Integers:
        """Of each pixel of the flattened frame."""
        order = self.order(shape)
        lane = np.empty(order.size, np.uint8)
        lane[order] = np.tile(np.arange(lanes, dtype=np.uint8), -(-order.size // lanes))[: order.size]
        return lane

    def roles(self, bad: Mask, lanes: int) -> Integers:
        """For each pixel of a frame, what the front end uses it for."""
        roles = np.zeros(bad.shape, np.uint8)
        if self.has_references:
            for_offsets, for_drift = self.uses(bad.shape, lanes)
            roles.flat[for_drift] = Role.FOR_ROW
            for pixels in for_offsets:
                sound = pixels[~bad.flat[pixels]]
                # The core averages only so many, and those are best spread over the rows' time.
                count = min(sound.size, MOST_AVERAGED)
                roles.flat[sound[np.arange(count) * sound.size // max(count, 1)]] |= Role.FOR_OUTPUT.value
        return np.where(bad, Role.BAD.value, roles) | ~self.active(bad.shape) * np.uint8(Role.REFERENCE)

    def grid(self, shape: Shape) -> Grid:
        """For the neighbour stage. Raises SettingError if that cannot follow this stream."""
        rows, columns = self.turned_shape(shape)
        if self.places is not None:
            raise SettingError("the neighbour stage cannot follow an order that PLACE gives")
        if not (least := Grid.least_columns(self.outputs)) <= columns <= MOST_COLUMNS:
            raise SettingError(
                f"the neighbour stage takes rows of {least} to {MOST_COLUMNS:,} pixels, "
                f"and these have {columns:,}"
            )
        return Grid(
            columns=columns,
            outputs=self.outputs,
            mirrored=self.alternate,
            rows_in_order=self.row_step in (1, rows),
        )

    def cut(self, shape: Shape, part: tuple[slice, slice]) -> "Readout":
        """Of a subarray. It keeps the outputs whose strips it spans whole, and otherwise has one."""
        if self.places is not None:
            raise SettingError("a subarray cannot be cut from an order that PLACE gives")
        (y, x), (left, right, bottom, top) = part, self.border
        border = (left - x.start, right - shape[1] + x.stop, bottom - y.start, top - shape[0] + y.stop)
        along, across = (y, x) if self.transposed else (x, y)
        strip = self.turned_shape(shape)[1] // self.outputs
        whole = along.start % strip == along.stop % strip == 0
        return replace(
            self,
            outputs=(along.stop - along.start) // strip if whole else 1,
            border=Border(*(max(width, 0) for width in border)),
            row_step=min(self.row_step, across.stop - across.start),
            references=None if self.references is None else self.references[part],
        )
