"""Which pixels of the stream touch."""

from dataclasses import dataclass

from ..calibration.formats import MOST_OUTPUTS
from ..checks import check_choice, check_whole
from ..errors import SettingError

MOST_COLUMNS = 8192
LEAST_STRIP = 2
LEAST_LEAD = 3
"""Pixels of a row that must follow its first turn. The core needs that long to store what it has heard."""


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Each row comes whole. It is cut into equal strips, one for each output, and the outputs take turns.

    With one output, that is raster order.
    """

    columns: int
    outputs: int = 1
    mirrored: bool = True
    """The first output scans towards the second, and each the opposite way to the one before it.

    If not, the pixels across the edge of a strip are out of reach.
    """
    rows_in_order: bool = True
    """If not, the pixels above and below are out of reach."""

    def __post_init__(self) -> None:
        check_whole("the number of outputs", self.outputs, 1, MOST_OUTPUTS)
        what = f"for the neighbour stage with {self.outputs} outputs, the number of columns"
        check_whole(what, self.columns, self.least_columns(self.outputs), MOST_COLUMNS)
        if self.columns % self.outputs:
            raise SettingError(f"{self.columns} columns cannot be cut into {self.outputs} equal strips")
        check_choice("mirrored", self.mirrored, (False, True))
        check_choice("rows_in_order", self.rows_in_order, (False, True))

    @staticmethod
    def least_columns(outputs: int) -> int:
        return max(LEAST_STRIP * outputs, outputs + LEAST_LEAD)

    @property
    def strip(self) -> int:
        """Columns of each output."""
        return self.columns // self.outputs
